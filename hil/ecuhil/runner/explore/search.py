"""The search of one range: a sample that fills it, then optimisation, then shrinking."""

import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution
from scipy.stats import qmc

from ecuhil.core.judgement import Verdict
from ecuhil.core.rules.operating_range import Between, Parameters, Point
from ecuhil.runner.explore.journal import Asked
from ecuhil.runner.explore.tally import WORST_KEPT, Tally
from ecuhil.runner.explore.trials import Trial

Run = Callable[[Asked], Iterator[Trial]]

_SAMPLED_SHARE = 0.6
_BATCH = 128
_OVERHANG = 0.02  # beyond each end of a number's range, so that some runs fall on the end itself
_MOST_OPTIMISED = 3  # measurements
_GENERATIONS, _LEAST_GENERATIONS, _LEAST_POPULATION = 20, 6, 6
_CARS = 10**9
MOST_SHRUNK = 5
_HALVINGS = 6


@dataclass(frozen=True)
class Found:
    tally: Tally
    sampled: int
    failed_in_sample: int
    counterexamples: list[Trial]


class Search:
    """Each run has a car of its own. `counted` hears of each one that the budget pays for."""

    def __init__(
        self, parameters: Parameters, seed: str, run: Run, counted: Callable[[], None]
    ) -> None:
        self._parameters, self._run, self._counted = parameters, run, counted
        self._source = random.Random(seed)
        self._tally = Tally(parameters)
        self._sampled = self._failed_in_sample = 0
        self._unsampled = self._sobol()

    def run(self, runs: int) -> Found:
        tally = self._tally
        self._sample(max(round(runs * _SAMPLED_SHARE), 1))
        # One that has been missed needs no more search.
        names = [name for name in tally.tightest() if tally.margins[name].least >= 0]
        affordable = (runs - tally.verdicts.total()) // (_LEAST_GENERATIONS * _LEAST_POPULATION)
        del names[min(affordable, _MOST_OPTIMISED) :]
        for done, name in enumerate(names):
            self._optimise(name, (runs - tally.verdicts.total()) // (len(names) - done))
        self._sample(runs - tally.verdicts.total())
        return Found(tally, self._sampled, self._failed_in_sample, self._counterexamples())

    def _sobol(self) -> Iterator[NDArray[np.float64]]:
        sobol = qmc.Sobol(len(self._parameters), rng=self._source.getrandbits(64))
        while True:
            yield from sobol.random(_BATCH)

    def _try(self, rows: Iterable[NDArray[np.float64]]) -> Iterator[Trial]:
        for trial in self._run([(self._point(row), self._source.randrange(_CARS)) for row in rows]):
            self._tally.add(trial)
            self._counted()
            yield trial

    def _point(self, row: NDArray[np.float64]) -> Point:
        wider = row * (1 + 2 * _OVERHANG) - _OVERHANG
        return {
            name: each.at(float((wider if isinstance(each, Between) else row)[n]))
            for n, (name, each) in enumerate(self._parameters.items())
        }

    def _row(self, point: Point) -> list[float]:
        return [
            (share + _OVERHANG) / (1 + 2 * _OVERHANG) if isinstance(each, Between) else share
            for name, each in self._parameters.items()
            for share in [each.share_of(point[name])]
        ]

    def _sample(self, runs: int) -> None:
        for done in range(0, runs, _BATCH):
            for trial in self._try(islice(self._unsampled, min(_BATCH, runs - done))):
                self._sampled += 1
                self._failed_in_sample += trial.verdict == Verdict.FAIL

    def _optimise(self, name: str, runs: int) -> None:
        """Differential evolution needs no gradient, and bears noise and choices."""
        margins = self._tally.margins[name]
        size = min(max(runs // _GENERATIONS, _LEAST_POPULATION), WORST_KEPT)
        if len(margins.worst) < size:
            return
        unmeasured = margins.mean + margins.deviation

        def margins_at(columns: NDArray[np.float64]) -> list[float]:
            return [trial.margins.get(name, unmeasured) for trial in self._try(columns.T)]

        def has_missed(intermediate_result: object) -> bool:
            return margins.least < 0

        differential_evolution(
            margins_at,
            [(0, 1)] * len(self._parameters),
            init=np.array([self._row(trial.point) for _, trial in margins.worst[:size]]),
            maxiter=runs // size - 1,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            callback=has_missed,
            rng=self._source.getrandbits(64),
        )

    def _counterexamples(self) -> list[Trial]:
        """The first failure of each kind, then those that no counterexample so far explains."""
        kinds = [trials for (v, _), trials in self._tally.examples.items() if v == Verdict.FAIL]
        found: list[Trial] = []
        tries = 2 * MOST_SHRUNK  # several may shrink to the same point
        for trial in [trials[0] for trials in kinds] + [t for trials in kinds for t in trials[1:]]:
            if tries and len(found) < MOST_SHRUNK and not self._is_explained(trial, found):
                tries -= 1
                shrunk = shrink(self._parameters, trial, self._run)
                found += [] if self._is_explained(shrunk, found) else [shrunk]
        return found

    def _is_explained(self, trial: Trial, shrunk: list[Trial]) -> bool:
        """Whether it has all that one of them needs to fail, or more of it."""

        def has(name: str, needed: float) -> bool:
            each, value = self._parameters[name], trial.point[name]
            if not isinstance(each, Between):
                return needed in (each.simplest, value)
            plain, least, own = map(each.share_of, (each.simplest, needed, value))
            return bool((own - least) * np.sign(least - plain) > -(2.0 ** (1 - _HALVINGS)))

        return any(
            each.kind == trial.kind and all(has(*pair) for pair in each.point.items())
            for each in shrunk
        )


def shrink(parameters: Parameters, failure: Trial, run: Run) -> Trial:
    """As near to the plainest point as it still fails in the same way, in the same car."""

    def fails_with(name: str, value: object) -> bool:
        nonlocal failure
        if value == failure.point[name]:
            return True
        [trial] = run([(failure.point | {name: value}, failure.car)])
        if still := trial.verdict == Verdict.FAIL and trial.kind == failure.kind:
            failure = trial
        return still

    needed = [name for name, each in parameters.items() if not fails_with(name, each.simplest)]
    for name in needed:
        each = parameters[name]
        if not fails_with(name, each.simplest) and isinstance(each, Between):
            passes = each.share_of(each.simplest)
            for _ in range(_HALVINGS):
                middle = (passes + each.share_of(failure.point[name])) / 2
                passes = passes if fails_with(name, each.at(middle)) else middle
            # A round number just inside, since the very edge would move with any small change.
            edge = failure.point[name]
            inward = np.sign(each.share_of(edge) - passes)
            inside = each.at(each.share_of(edge) + inward * 2.0**-_HALVINGS)
            any(fails_with(name, each.rounded(float(f"{inside:.{n}g}"))) for n in (2, 3))
    return failure
