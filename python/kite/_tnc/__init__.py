# SPDX-License-Identifier: GPL-3.0-or-later
"""A TNC: KISS and VARA-style TCP ports, over a node's PDUs. See docs/tnc.md."""
