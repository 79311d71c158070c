"""Compares the ECU's events with the expected ones. Pure: it knows neither log nor target."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ecuhil.analysis.expected_events import Expected
from ecuhil.analysis.lamps import bulb_check_lights
from ecuhil.core.judgement import Judgement, Measurement
from ecuhil.core.results import Event
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Waveform

NO_EVENTS = "The ECU has no lamp and no flag, so there is no event to judge."
_MOST_LISTED = 10
_FLAG_LAG_S = 0.2  # a flag and its demand may travel in different messages
_LATEST_BULB_CHECK_S = 2.0  # a lamp that first lights later than this is no bulb check
_STATES = ("off", "on")


@dataclass(frozen=True)
class Behaviour:
    """The ECU's lamps and flags, from ignition on at time 0 to the `end` of the log."""

    waveforms: Mapping[str, Waveform]
    lamps: Collection[str]
    end: float
    # On while the ECU asks for braking or for less torque.
    demands: Mapping[str, Waveform] = field(default_factory=dict)
    whole_until: float | None = None  # where the log is cut off or damaged, if it is

    @property
    def events(self) -> list[Event]:
        changes = (
            Event(time, signal, (waveform.initial + count) % 2)
            for signal, waveform in self.waveforms.items()
            for count, time in enumerate(waveform.edges, start=1)
        )
        return sorted(changes, key=lambda event: event.t)


@judge("replay/events")
def judge_replay(
    behaviour: Behaviour, expected: Sequence[Expected], bulb_check: float
) -> Judgement:
    """With nothing expected, the drive must be quiet.

    What fails within the known part of a drive fails. What rests on the remainder is invalid.
    """
    if reasons := _unjudgeable(behaviour, expected):
        return Judgement(invalid=reasons)
    judgement, known = Judgement(), _known_until(behaviour, bulb_check)
    unmatched = _beyond_bulb_check(behaviour, bulb_check)
    still_open = []  # windows that have had no event, and end after the log does
    # The window that closes first takes the earliest event in it: no other pairing matches more.
    for wanted in sorted(expected, key=lambda wanted: wanted.to_s):
        event = next((event for event in unmatched if _matches(event, wanted)), None)
        if event is None and wanted.to_s > min(known, behaviour.end):
            still_open.append(wanted)
        elif event is None:
            judgement.failures.append(
                f"{wanted.signal} did not go {_STATES[wanted.value]} between {wanted.from_s:g} and "
                f"{wanted.to_s:g} s."
                + (" Its bulb check does not count." * _in_check(wanted, behaviour, bulb_check))
            )
        else:
            unmatched.remove(event)
            name = f"{event.signal}_{_STATES[event.value]}"
            judgement.measurements.append(
                Measurement(name, "", event.t, "s", wanted.from_s, wanted.to_s)
            )
    unexpected = [event for event in unmatched if event.t <= known]
    for event in unexpected[:_MOST_LISTED]:
        stayed = event.signal in behaviour.lamps and event.t == bulb_check
        deed = "stayed on past its bulb check" if stayed else f"went {_STATES[event.value]}"
        judgement.failures.append(f"Not expected: {event.signal} {deed} at {event.t:.3f} s.")
    unflagged = _unflagged_demands(behaviour)
    judgement.failures += [
        f"Not expected: {name} with no flag on, at {time:.3f} s."
        for name, time in unflagged.items()
        if time <= known
    ]
    acted_later = bool(unmatched or unflagged)
    doubt = _doubt(behaviour, expected, bulb_check, acted_later)
    doubts = [doubt] if doubt else [_ends_before(wanted, behaviour.end) for wanted in still_open]
    if doubts and not judgement.failures:
        return Judgement(invalid=list(dict.fromkeys(doubts)))
    judgement.measurements.append(Measurement("unexpected_events", "", len(unexpected), "", max=0))
    return judgement


def _known_until(behaviour: Behaviour, bulb_check: float) -> float:
    """A whole log is the whole drive, unless it is too short for the bulb check."""
    if behaviour.whole_until is not None:
        return behaviour.whole_until
    return behaviour.end if behaviour.end <= bulb_check else math.inf


def _doubt(
    behaviour: Behaviour, expected: Sequence[Expected], bulb_check: float, acted_later: bool
) -> str | None:
    """Why a drive in which nothing failed is no pass."""
    known = _known_until(behaviour, bulb_check)
    if behaviour.whole_until is None:
        short = f"The log ends at {known:.3f} s, within the bulb check of {bulb_check:g} s."
        return f"{short} Give a longer log." if known <= bulb_check else None
    if known <= bulb_check:
        why = f"within the bulb check of {bulb_check:g} s"
    elif not expected:
        why = "so the drive cannot be called quiet"
    elif (last := max(expected, key=lambda wanted: wanted.to_s)).to_s > known:
        why = f"before the window for {last.signal} closes at {last.to_s:g} s"
    elif acted_later:
        why = "and the ECU does what is not expected after that"
    else:
        return None
    return f"The log is cut off or damaged at {known:.3f} s, {why}. Give a whole copy of it."


def _ends_before(wanted: Expected, end: float) -> str:
    edge = f"opens at {wanted.from_s:g}" if wanted.from_s > end else f"closes at {wanted.to_s:g}"
    return f"The log ends at {end:.3f} s, before the window for {wanted.signal} {edge} s."


def _unjudgeable(behaviour: Behaviour, expected: Sequence[Expected]) -> list[str]:
    reasons = []
    if not behaviour.waveforms:
        reasons.append(NO_EVENTS)
    for wanted in expected:
        if wanted.signal not in behaviour.waveforms:
            reasons.append(
                f"An event of {wanted.signal} is expected, but this ECU has no such lamp or flag. "
                "Build its function, with all its inputs mapped, or remove the event."
            )
    return list(dict.fromkeys(reasons))


def _beyond_bulb_check(behaviour: Behaviour, bulb_check: float) -> list[Event]:
    """A lamp that is still lit when the bulb check must be over comes on at that moment."""
    events = behaviour.events
    for lamp in behaviour.lamps:
        waveform = behaviour.waveforms[lamp]
        lights = bulb_check_lights(waveform, 0.0, bulb_check)
        if lights and lights[0][0] <= min(_LATEST_BULB_CHECK_S, bulb_check):
            over = min(lights[-1][1], bulb_check)
            events = [event for event in events if event.signal != lamp or event.t > over]
            events += [Event(bulb_check, lamp, 1)] * (lights[-1][1] > bulb_check)
    return sorted(events, key=lambda event: event.t)


def _unflagged_demands(behaviour: Behaviour) -> dict[str, float]:
    """Events come from flags, so an intervention without one would pass for a quiet drive."""
    flags = (w for name, w in behaviour.waveforms.items() if name not in behaviour.lamps)
    flagged = sorted(period for flag in flags for period in _periods_on(flag))
    first = {}
    for name, demand in behaviour.demands.items():
        for uncovered, end in _periods_on(demand):
            for on, off in flagged:
                if on - _FLAG_LAG_S <= uncovered:
                    uncovered = max(uncovered, off + _FLAG_LAG_S)
            if uncovered <= end:
                first[name] = uncovered
                break
    return first


def _periods_on(waveform: Waveform) -> list[tuple[float, float]]:
    edges = [*[waveform.start] * waveform.initial, *waveform.edges, waveform.end]
    return list(zip(edges[::2], edges[1::2], strict=False))


def _matches(event: Event, wanted: Expected) -> bool:
    same_change = (event.signal, event.value) == (wanted.signal, wanted.value)
    return same_change and wanted.from_s <= event.t <= wanted.to_s


def _in_check(wanted: Expected, behaviour: Behaviour, bulb_check: float) -> bool:
    return wanted.signal in behaviour.lamps and wanted.from_s < bulb_check
