# SPDX-License-Identifier: GPL-3.0-or-later
"""Work that uses a whole node: sending a file, receiving files, or carrying a tunnel.

A job is a plain class that is given the time. `blocks` puts each in a flowgraph.
"""
