# SPDX-License-Identifier: GPL-3.0-or-later
from .._status import *  # noqa: F401, F403
