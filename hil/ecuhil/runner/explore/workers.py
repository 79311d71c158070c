"""Makes runs on all cores. Their results do not depend on how many there are."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial

from ecuhil.core.ecu import TargetError
from ecuhil.runner.explore.journal import Asked
from ecuhil.runner.explore.trials import Explorer, Request, Trial, start_worker, trials_in_worker

_MOST_AT_ONCE = 8  # runs that go to a worker together


class Workers:
    """Any thread may ask. With one job, this process's own ECU makes the runs."""

    def __init__(
        self, explorer: Explorer, request: Request, jobs: int, keep: Callable[[list[str]], None]
    ) -> None:
        """`keep` hears of the user's modules before any run that imported one is given out."""
        self._keep = keep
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
            for batch in self._pool.map(partial(self._run, id), parts):
                self._keep(batch.modules)
                yield from batch.trials
        except BrokenProcessPool:
            raise TargetError(
                "A process that ran the ECU has crashed or was killed. Go on with --resume."
            ) from None

    def close(self) -> None:
        """Whoever still waits for a run gets an exception."""
        for child in multiprocessing.active_children():
            child.kill()
        self._pool.shutdown(cancel_futures=True)
