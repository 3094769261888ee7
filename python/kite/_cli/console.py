# SPDX-License-Identifier: GPL-3.0-or-later
from .._terminal.console import Column, Console, RunFailed, note  # noqa: F401
