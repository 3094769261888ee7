# SPDX-License-Identifier: GPL-3.0-or-later
"""What a program shows on its terminal, and how it exits: for gr_kite and for flowgraphs."""
