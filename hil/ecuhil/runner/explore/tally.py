"""What the runs of one range have shown. Its size does not grow with their number."""

import math
from bisect import insort
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from ecuhil.core.judgement import Verdict
from ecuhil.core.rules.operating_range import OneOf, Parameters
from ecuhil.runner.explore.trials import Trial

BINS = 20  # of a number's range, in the map
CELLS = 1000  # of a number's range, to find the widest gap
WORST_KEPT = 24
_FAILURES_KEPT, _KINDS_KEPT = 200, 20  # of each kind, and of each verdict


@dataclass
class Margins:
    """Those of one measurement."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0  # of the distances from the mean
    worst: list[tuple[float, Trial]] = field(default_factory=list)  # the least margin first
    by_bin: dict[tuple[str, int], float] = field(default_factory=dict)  # the least, by parameter

    def add(self, margin: float, trial: Trial, bins: list[tuple[str, int]]) -> None:
        self.count += 1
        before, self.mean = margin - self.mean, self.mean + (margin - self.mean) / self.count
        self.squares += before * (margin - self.mean)
        insort(self.worst, (margin, trial), key=lambda pair: pair[0])
        del self.worst[WORST_KEPT:]
        for each in bins:
            self.by_bin[each] = min(margin, self.by_bin.get(each, math.inf))

    @property
    def least(self) -> float:
        return self.worst[0][0]

    @property
    def deviation(self) -> float:
        return math.sqrt(max(self.squares, 0) / self.count)


class Tally:
    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.verdicts: Counter[str] = Counter()
        self.simulated_s = 0.0
        self.margins: dict[str, Margins] = defaultdict(Margins)
        self.judged: Counter[tuple[str, int]] = Counter()  # by parameter and bin
        self.failed: Counter[tuple[str, int]] = Counter()
        self.cells: dict[str, set[int]] = defaultdict(set)  # in which a run was judged
        self.kinds: dict[str, Counter[str]] = defaultdict(Counter)  # by verdict
        self.examples: dict[tuple[str, str], list[Trial]] = defaultdict(list)  # by verdict and kind

    def add(self, trial: Trial) -> None:
        verdict, kinds = trial.verdict, self.kinds[trial.verdict]
        self.verdicts[verdict] += 1
        self.simulated_s += trial.simulated_s
        if (kind := trial.kind) in kinds or len(kinds) < _KINDS_KEPT:
            kinds[kind] += 1
            if kinds[kind] <= (_FAILURES_KEPT if verdict == Verdict.FAIL else 1):
                self.examples[verdict, kind].append(trial)
        if verdict not in (Verdict.PASS, Verdict.FAIL):
            return
        bins = []
        for name, parameter in self.parameters.items():
            share = parameter.share_of(trial.point[name])
            count = len(parameter.values) if isinstance(parameter, OneOf) else BINS
            bins.append((name, min(int(share * count), count - 1)))
            self.cells[name].add(round(share * CELLS))
        self.judged.update(bins)
        self.failed.update(bins if verdict == Verdict.FAIL else ())
        for name, margin in trial.margins.items():
            self.margins[name].add(margin, trial, bins)

    def tightest(self) -> list[str]:
        """The measurements that vary, by their least margin in standard deviations.

        Units differ, and a value that always stands at its limit is no nearer to missing it.
        """
        varied = {
            name: each.least / each.deviation
            for name, each in self.margins.items()
            if each.deviation > 1e-9 * (1 + abs(each.mean))
        }
        return sorted(varied, key=varied.__getitem__)
