# SPDX-License-Identifier: GPL-3.0-or-later
"""Monte-Carlo runs, their result files and their plots, behind `gr_kite`."""
