"""A bar on the terminal that shows how much of a log has been read."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_WIDTH = 30
_REDRAW_S = 0.5  # also the wait for the first, so that a short log shows none


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. It needs no thread, which a rig would feel."""
    stream, drawn, line = sys.stderr, time.monotonic(), ""
    on_terminal = stream is not None and stream.isatty()

    def show(share: float) -> None:
        nonlocal drawn, line
        if on_terminal and time.monotonic() - drawn >= _REDRAW_S:
            drawn = time.monotonic()
            line = f"{label[:30]} [{'#' * round(share * _WIDTH):{_WIDTH}}] {share:4.0%}"
            print(line, end="\r", file=stream, flush=True)

    try:
        yield show
    finally:
        if line:
            print(" " * len(line), end="\r", file=stream, flush=True)
