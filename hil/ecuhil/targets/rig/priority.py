"""Asks the operating system to wake this process on time."""

import ctypes
import gc
import os
import sys
from contextlib import suppress


def hurry() -> None:
    """For a process that has done its imports, and sleeps for most of each tick."""
    gc.collect()
    gc.freeze()  # or one collection would take many ticks
    if sys.platform == "linux":
        with suppress(OSError):  # it needs a privilege
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
    elif sys.platform == "win32":
        ctypes.WinDLL("winmm").timeBeginPeriod(1)  # or a wait would last 16 ms at least
