"""Asks the operating system to wake this process on time."""

import gc
import os
from contextlib import suppress


def hurry() -> None:
    """For a process that has done its imports, and sleeps for most of each tick."""
    gc.collect()
    gc.freeze()  # or one collection would take many ticks
    with suppress(OSError, AttributeError):  # it is Linux's, and needs a privilege
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
