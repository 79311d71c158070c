"""What a search costs beyond the closed loop that its runs need."""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

from ecuhil.plant.loop import Loop
from ecuhil.runner.explore.run import explore
from ecuhil.runner.explore.trials import Request
from ecuhil.runner.settings import Settings
from figure import ECUPROOF, Figure, python

_RUNS, _MOST_TIME = 2000, 1.5
_FEW, _MANY, _MOST_MEMORY = 500, 5000, 1.1


def figures() -> Iterator[Figure]:
    looped_s, run = 0.0, Loop.run

    def timed(*arguments: Any) -> bool:
        nonlocal looped_s
        began = time.thread_time()
        met = run(*arguments)
        looped_s += time.thread_time() - began
        return met

    with TemporaryDirectory() as scratch:
        command = (*ECUPROOF, "explore", "m1-sedan", "-k", "r152/", "--jobs=1", "--out", scratch)
        few, many = (python(*command, f"--runs={runs}").memory_mb for runs in (_FEW, _MANY))
        began = time.process_time()
        with patch.object(Loop, "run", timed):
            explore(Request(Settings("m1-sedan"), _RUNS, wanted=["r152/"]), Path(scratch), jobs=1)
        whole_s = time.process_time() - began
    ratio, growth = whole_s / looped_s, many / few
    yield Figure(
        f"`explore`, {_RUNS:,} runs of R152",
        f"{whole_s:.3g} s",
        f"{looped_s:.3g} s in the loop",
        f"{ratio:.2f} ×",
        f"{_MOST_TIME} ×",
        ratio <= _MOST_TIME,
    )
    yield Figure(
        f"Its memory after {_MANY:,} runs",
        f"{many:.0f} MB",
        f"{few:.0f} MB after {_FEW}",
        f"{growth:.2f} ×",
        f"{_MOST_MEMORY} ×",
        growth <= _MOST_MEMORY,
    )
