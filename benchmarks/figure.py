"""One row of the benchmark's table, and the cost of a command."""

import os
import subprocess
import sys
import time
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

ECUPROOF = ("-m", "ecuhil")


class Figure(NamedTuple):
    work: str
    ours: str
    baseline: str
    result: str
    target: str
    holds: bool

    def row(self) -> str:
        return f"| {' | '.join(self[:-1])} | {'yes' if self.holds else 'NO'} |"


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    memory_mb: float


def python(
    *arguments: object, cwd: Path | None = None, statuses: Collection[int] = (0,), **variables: str
) -> Cost:
    """Runs a fresh interpreter. It takes POSIX to tell one process's time and memory."""
    # A user's Python keeps its bytecode.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    command = [sys.executable, *map(str, arguments)]
    began = time.perf_counter()
    process = subprocess.Popen(
        command, cwd=cwd, env=environment | variables, stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    wall_s = time.perf_counter() - began
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in statuses:
        sys.exit(f"Exit status {process.returncode}: {command}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, peak / 1e6)
