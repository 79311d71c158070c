"""What the ECU did in one run: when it warned, and when and how hard it asked for the brakes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecuhil.analysis.conditions import checked_time, checked_values
from ecuhil.analysis.plausibility import runs_of
from ecuhil.core.trace import Samples, Trace
from ecuhil.packs.r152 import readings

NEVER = math.inf


class Span(NamedTuple):
    on: float
    off: float  # NEVER if it outlasts the recording

    @property
    def is_glitch(self) -> bool:
        return round(self.off - self.on, 6) < readings.SHORTEST_SIGNAL_S


@dataclass(frozen=True)
class Reaction:
    time: Samples
    demand: Samples
    modes: Mapping[str, list[Span]]
    jerk_s: float | None = None  # as declared
    jerks: tuple[Span, ...] = ()  # demands that are a haptic warning, and no braking

    @cached_property
    def demands(self) -> list[Span]:
        return _spans(self.time, self.demand != 0)

    @property
    def braking(self) -> list[Span]:
        return self.demands[len(self.jerks) :]

    @property
    def braking_from(self) -> float:
        return first_on(self.braking)

    @property
    def any_mode(self) -> list[Span]:
        return sorted(span for spans in self.modes.values() for span in spans)

    def greatest_demand(self, until: float) -> float:
        """The greatest of the braking that lasts long enough, or to the end of the test."""
        from scipy.ndimage import minimum_filter1d  # takes a while to import

        demand = self.demand[(self.time >= self.braking_from) & (self.time <= until)]
        if len(demand) < 2:
            return 0.0
        period = (self.time[-1] - self.time[0]) / (len(self.time) - 1)
        width = max(math.ceil(round(readings.LASTING_DEMAND_S / period, 2)), 2)
        lasting = minimum_filter1d(demand, width, mode="nearest", origin=-(width // 2))
        return float(lasting[:-1].max())

    def with_jerks(self, jerk_s: float, approaching: np.ndarray) -> "Reaction":
        """The first demands are the warning, as long as each is released with the car under way."""
        jerks: list[Span] = []
        for span, following in pairwise([*self.demands, Span(NEVER, NEVER)]):
            released = span.off + readings.SHORTEST_RELEASE_S
            if (
                round(span.off - span.on, 6) > longest_jerk(jerk_s, jerks)
                or round(released, 6) > round(min(following.on, self.time[-1]), 6)
                or not approaching[self.time.searchsorted(span.off)]
            ):
                break
            jerks.append(span)
        haptic = sorted([*self.modes.get("haptic", []), *jerks])
        modes = {**self.modes, "haptic": haptic}
        return replace(self, modes=modes, jerk_s=jerk_s, jerks=tuple(jerks))

    def warning(self, until: float) -> dict[str, float]:
        """When each mode joined the warning that led to the braking.

        An earlier light, such as a bulb check, is no part of it. Nor is one that was never seen
        to come on, or a glitch.
        """
        seen = {
            mode: [s for s in spans if self.time[0] < s.on <= until and not s.is_glitch]
            for mode, spans in self.modes.items()
        }
        decided = min(self.braking_from, until)
        joined = _joined(sorted(span for spans in seen.values() for span in spans))
        whole = next((s for s in joined if s.off + readings.LONGEST_PAUSE_S >= decided), None)
        if whole is None:
            return {}
        onsets = {mode: first_on(s for s in own if s.on >= whole.on) for mode, own in seen.items()}
        return {mode: onset for mode, onset in onsets.items() if onset < whole.off}

    def warning_onsets(self, until: float) -> list[float]:
        return sorted(self.warning(until).values())

    def slowed_from(self, until: float) -> float:
        """When the ECU first acted on the speed. A declared jerk may show only as a flag."""
        jerked = self.warning(until).get("haptic", NEVER) if self.jerk_s else NEVER
        return min(first_on(self.demands), jerked)


def longest_jerk(jerk_s: float, earlier: Iterable[Span]) -> float:
    """Together, the jerks of one warning last no longer than one may. More would be braking."""
    left_s = readings.LONGEST_JERK_S - sum(span.off - span.on for span in earlier)
    return round(min(jerk_s + readings.JERK_TOLERANCE_S, left_s), 6)


def reaction_in(trace: Trace, modes: Iterable[str], jerks: bool = False) -> Reaction:
    """An ECU that `jerks` may or may not send a flag for that warning too."""
    time = checked_time(trace)
    demand = checked_values(trace, "brake_demand", "m/s2")
    flags = set(modes)
    if jerks:
        flags = flags | {"haptic"} if "warning_haptic" in trace.channels else flags - {"haptic"}
    states = {mode: checked_values(trace, f"warning_{mode}", "") >= 0.5 for mode in sorted(flags)}
    if jerks and (flag := trace.waveforms.get("warning_haptic")):
        states["haptic"] = (np.searchsorted(flag.edges, time, "right") + flag.initial) % 2 == 1
    return Reaction(time, demand, {mode: _spans(time, on) for mode, on in states.items()})


def first_on(spans: Iterable[Span], after: float = -NEVER) -> float:
    """The first instant from `after` on that lies in one of the spans."""
    return min((max(span.on, after) for span in spans if span.off > after), default=NEVER)


def _spans(time: Samples, on: np.ndarray) -> list[Span]:
    return [Span(*pair) for pair in np.append(time, NEVER)[runs_of(on)].tolist()]


def _joined(spans: list[Span]) -> list[Span]:
    """The beeps and flashes of one warning, as one span."""
    joined: list[Span] = []
    for span in spans:
        if joined and span.on <= joined[-1].off + readings.LONGEST_PAUSE_S:
            joined[-1] = Span(joined[-1].on, max(joined[-1].off, span.off))
        else:
            joined.append(span)
    return joined
