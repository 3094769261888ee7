# SPDX-License-Identifier: GPL-3.0-or-later
"""Files over a link's byte stream, as docs/transfers.md specifies.

These are plain classes, with no clock and no thread.
"""
