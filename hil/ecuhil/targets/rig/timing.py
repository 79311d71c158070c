"""How late the bench was, and when that makes a test invalid."""

from collections import Counter
from itertools import accumulate
from typing import NamedTuple

from ecuhil.core.judgement import Judgement, Measurement, Verdict
from ecuhil.targets.rig.file import Limits

_BINS_A_MS = 100
_MS_IN = {"s": 1000.0, "ms": 1.0}
IDLE_MACHINE = "Run the bench on a machine that is otherwise idle."


class Lateness:
    """Of each tick, in constant memory. Values are rounded up."""

    def __init__(self) -> None:
        self._ticks: Counter[int] = Counter()

    def note(self, seconds: float) -> None:
        self._ticks[int(seconds * 1000 * _BINS_A_MS) + 1] += 1

    def percentile_ms(self, percent: float) -> float:
        bins = sorted(self._ticks)
        wanted = self._ticks.total() * percent / 100
        so_far = accumulate(self._ticks[each] for each in bins)
        reached = (each for each, count in zip(bins, so_far, strict=True) if count >= wanted)
        return next(reached, 0) / _BINS_A_MS


class Timing(NamedTuple):
    median_ms: float = 0.0
    p99_ms: float = 0.0
    worst_ms: float = 0.0
    link_ms: float = 0.0  # the worst delay in the adapters, the ECU's messages or the I/O board
    load_percent: float = 0.0  # of the busiest channel
    doubts_ms: tuple[float, ...] = ()  # the worse of lateness and link delay, in each second

    @property
    def doubt_ms(self) -> float:
        return max(self.worst_ms, self.link_ms)

    def doubt_ms_at(self, seconds: float) -> float:
        """The timing uncertainty of an event at this time, or of its cause a second before."""
        return max(self.doubts_ms[max(int(seconds) - 1, 0) : int(seconds) + 2], default=0.0)

    @property
    def figures(self) -> dict[str, float]:
        return {
            "lateness_median_ms": round(self.median_ms, 2),
            "lateness_p99_ms": round(self.p99_ms, 2),
            "lateness_worst_ms": round(self.worst_ms, 2),
            "link_delay_worst_ms": round(self.link_ms, 2),
            "bus_load_percent": round(self.load_percent, 1),
        }


def over_limit(what: str, seconds: float, limits: Limits, remedy: str) -> str | None:
    if seconds * 1000 <= limits.worst_ms:
        return None
    return f"{what} {seconds * 1000:.1f} ms, and the rig allows {limits.worst_ms:g} ms. {remedy}"


def objections(
    timing: Timing, limits: Limits, judgement: Judgement, slack_ms: float, of_events: bool = False
) -> list[str]:
    """`slack_ms` is how late a frame may be before the ECU takes its sender for dead.

    The times `of_events` tell when they were measured, so only the lateness near each counts.
    """
    found = []
    if timing.p99_ms > limits.p99_ms:
        found.append(
            f"The bench was late: 1 % of its ticks by {timing.p99_ms:.1f} ms or more, and the rig "
            f"allows {limits.p99_ms:g} ms. {IDLE_MACHINE}"
        )
    if timing.doubt_ms >= slack_ms and judgement.verdict is Verdict.FAIL:
        found.append(
            f"The bench was late by {timing.doubt_ms:.1f} ms, which the ECU may take for a lost "
            f"sensor, so the failure may be the bench's. {IDLE_MACHINE}"
        )
    # Where a test has several runs, only the worst value has limits, and the others `name[run]`.
    limited = {m.name: m for m in judgement.measurements if (m.min, m.max) != (None, None)}
    for measurement in judgement.measurements:
        has_limits = (measurement.min, measurement.max) != (None, None)
        bounds = measurement if has_limits else limited.get(measurement.name.partition("[")[0])
        doubt_ms = timing.doubt_ms_at(measurement.value or 0) if of_events else timing.doubt_ms
        if bounds and (limit := _limit_in_doubt(measurement, bounds, doubt_ms)) is not None:
            found.append(
                f"{measurement.name} is {measurement.value:g} {measurement.unit}, which is within "
                f"the bench's lateness of {doubt_ms:.1f} ms of its limit of {limit:g} "
                f"{measurement.unit}."
            )
    return found


def _limit_in_doubt(measured: Measurement, bounds: Measurement, doubt_ms: float) -> float | None:
    """Conditions are measured on the plant's clock, so lateness cannot affect them."""
    value = measured.value
    if value is None or measured.condition or measured.unit not in _MS_IN:
        return None
    never_happened = value == bounds.max == 0
    watched_to_its_end = measured.name.endswith("_held") and value == bounds.min
    if never_happened or watched_to_its_end:
        return None
    limits = (limit for limit in (bounds.min, bounds.max) if limit is not None)
    return next((at for at in limits if abs(value - at) * _MS_IN[measured.unit] <= doubt_ms), None)
