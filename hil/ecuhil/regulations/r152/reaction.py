"""What the ECU did in one run: when it warned, and when and how hard it asked for the brakes."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecuhil.regulations.conditions import Unjudgeable, checked_time, checked_values
from ecuhil.regulations.r152 import limits
from ecuhil.trace import Samples, Trace

NEVER = math.inf


class Span(NamedTuple):
    on: float
    off: float  # NEVER if it outlasts the recording

    @property
    def is_glitch(self) -> bool:
        return round(self.off - self.on, 6) < limits.SHORTEST_SIGNAL_S


@dataclass(frozen=True)
class Reaction:
    time: Samples
    demand: Samples
    modes: Mapping[str, list[Span]]

    @property
    def braking(self) -> list[Span]:
        return _spans(self.time, self.demand > 0)

    @property
    def braking_from(self) -> float:
        return first_on(self.braking)

    @property
    def any_mode(self) -> list[Span]:
        return sorted(span for spans in self.modes.values() for span in spans)

    def greatest_demand(self, until: float) -> float:
        return float(self.demand[self.time <= until].max())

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
        whole = next((s for s in joined if s.off + limits.LONGEST_PAUSE_S >= decided), None)
        if whole is None:
            return {}
        onsets = {mode: first_on(s for s in own if s.on >= whole.on) for mode, own in seen.items()}
        return {mode: onset for mode, onset in onsets.items() if onset < whole.off}

    def warning_onsets(self, until: float) -> list[float]:
        return sorted(self.warning(until).values())

    def slowed_from(self, until: float) -> float:
        """When the ECU first acted on the speed. A haptic warning may be a jerk of the brakes."""
        return min(self.braking_from, self.warning(until).get("haptic", NEVER))


def reaction_in(trace: Trace, modes: Iterable[str]) -> Reaction:
    time = checked_time(trace)
    demand = checked_values(trace, "brake_demand", "m/s2")
    if demand.min() < 0:
        raise Unjudgeable(
            f"In {trace.name}, brake_demand is negative at {time[demand.argmin()]:.3f} s. "
            "It must be positive when braking, and zero otherwise."
        )
    states = {mode: checked_values(trace, f"warning_{mode}", "") >= 0.5 for mode in modes}
    return Reaction(time, demand, {mode: _spans(time, on) for mode, on in states.items()})


def first_on(spans: Iterable[Span], after: float = -NEVER) -> float:
    """The first instant from `after` on that lies in one of the spans."""
    return min((max(span.on, after) for span in spans if span.off > after), default=NEVER)


def _spans(time: Samples, on: np.ndarray) -> list[Span]:
    edges = np.append(time, NEVER)[np.flatnonzero(np.diff(on, prepend=False, append=False))]
    return [Span(*pair) for pair in edges.reshape(-1, 2).tolist()]


def _joined(spans: list[Span]) -> list[Span]:
    """The beeps and flashes of one warning, as one span."""
    joined: list[Span] = []
    for span in spans:
        if joined and span.on <= joined[-1].off + limits.LONGEST_PAUSE_S:
            joined[-1] = Span(joined[-1].on, max(joined[-1].off, span.off))
        else:
            joined.append(span)
    return joined
