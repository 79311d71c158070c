"""Makes runs on all cores. Their results do not depend on how many there are."""

import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from itertools import chain

from ecuhil.core.ecu import TargetError
from ecuhil.runner.explore.journal import Asked
from ecuhil.runner.explore.trials import Explorer, Request, Trial, start_worker, trials_in_worker

_MOST_AT_ONCE = 8  # runs that go to a worker together


class Workers:
    """Any thread may ask. With one job, this process's own ECU makes the runs."""

    def __init__(self, explorer: Explorer, request: Request, jobs: int) -> None:
        self._jobs, self._run = jobs, explorer.trials if jobs == 1 else trials_in_worker
        self._pool: Executor = (
            ThreadPoolExecutor(1)
            if jobs == 1
            else ProcessPoolExecutor(
                jobs, multiprocessing.get_context("spawn"), start_worker, (request,)
            )
        )

    def trials(self, id: str, asked: Asked) -> Iterator[Trial]:
        size = min(max(len(asked) // (2 * self._jobs), 1), _MOST_AT_ONCE)
        parts = [asked[start : start + size] for start in range(0, len(asked), size)]
        try:
            yield from chain.from_iterable(self._pool.map(partial(self._run, id), parts))
        except BrokenProcessPool:
            raise TargetError(
                "A process that ran the ECU has crashed or was killed. Go on with --resume."
            ) from None

    def close(self) -> None:
        """Whoever still waits for a run gets an exception."""
        for child in multiprocessing.active_children():
            child.kill()
        self._pool.shutdown(cancel_futures=True)
