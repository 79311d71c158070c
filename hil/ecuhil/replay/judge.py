"""Holds the ECU's events against the expected ones. Pure: it knows neither log nor target."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from ecuhil.judgement import Judgement, Measurement
from ecuhil.replay.expectations import Expected
from ecuhil.results import Event
from ecuhil.trace import Waveform

_MOST_LISTED = 10
_FLAG_LAG_S = 0.2  # a flag and its demand may travel in different messages
_STATES = ("off", "on")


@dataclass(frozen=True)
class Behaviour:
    """The ECU's lamps and flags, from ignition on at time 0 to the `end` of the log."""

    waveforms: Mapping[str, Waveform]
    lamps: Collection[str]
    end: float
    # On while the ECU asks for braking or for less torque.
    demands: Mapping[str, Waveform] = field(default_factory=dict)

    @property
    def events(self) -> list[Event]:
        changes = (
            Event(time, signal, (waveform.initial + count) % 2)
            for signal, waveform in self.waveforms.items()
            for count, time in enumerate(waveform.edges, start=1)
        )
        return sorted(changes, key=lambda event: event.t)


def judge_replay(
    behaviour: Behaviour, expected: Sequence[Expected], bulb_check: float
) -> Judgement:
    """With nothing expected, the drive must be quiet."""
    if reasons := _unjudgeable(behaviour, expected, bulb_check):
        return Judgement(invalid=reasons)
    judgement = Judgement()
    unmatched = _beyond_bulb_check(behaviour, bulb_check)
    # The window that closes first takes the earliest event in it: no other pairing matches more.
    for wanted in sorted(expected, key=lambda wanted: wanted.to_s):
        event = next((event for event in unmatched if _matches(event, wanted)), None)
        if event is None:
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
    for event in unmatched[:_MOST_LISTED]:
        stayed = event.signal in behaviour.lamps and event.t == bulb_check
        deed = "stayed on past its bulb check" if stayed else f"went {_STATES[event.value]}"
        judgement.failures.append(f"Not expected: {event.signal} {deed} at {event.t:.3f} s.")
    judgement.failures += _unflagged_demands(behaviour)
    judgement.measurements.append(Measurement("unexpected_events", "", len(unmatched), "", max=0))
    return judgement


def _unjudgeable(
    behaviour: Behaviour, expected: Sequence[Expected], bulb_check: float
) -> list[str]:
    ends = f"The log ends at {behaviour.end:.3f} s"
    reasons = []
    if behaviour.end <= bulb_check:
        reasons.append(f"{ends}, within the bulb check of {bulb_check:g} s. Give a longer log.")
    if not behaviour.waveforms:
        reasons.append("The ECU has no lamp and no flag, so there is no event to judge.")
    for wanted in expected:
        if wanted.signal not in behaviour.waveforms:
            reasons.append(
                f"An event of {wanted.signal} is expected, but this ECU has no such lamp or flag. "
                "Build its function, with all its inputs mapped, or remove the event."
            )
        elif wanted.from_s > behaviour.end:
            reasons.append(
                f"{ends}, before the window for {wanted.signal} opens at {wanted.from_s:g} s."
            )
    return list(dict.fromkeys(reasons))


def _beyond_bulb_check(behaviour: Behaviour, bulb_check: float) -> list[Event]:
    """A lamp that is still lit when the bulb check must be over comes on at that moment."""
    events = []
    for lamp in behaviour.lamps:
        waveform = behaviour.waveforms[lamp]
        if (waveform.initial + sum(edge <= bulb_check for edge in waveform.edges)) % 2:
            events.append(Event(bulb_check, lamp, 1))
    events += [e for e in behaviour.events if e.t > bulb_check or e.signal not in behaviour.lamps]
    return sorted(events, key=lambda event: event.t)


def _unflagged_demands(behaviour: Behaviour) -> list[str]:
    """Events come from flags, so an intervention without one would pass for a quiet drive."""
    flags = (w for name, w in behaviour.waveforms.items() if name not in behaviour.lamps)
    flagged = sorted(period for flag in flags for period in _periods_on(flag))
    failures = []
    for name, demand in behaviour.demands.items():
        for uncovered, end in _periods_on(demand):
            for on, off in flagged:
                if on - _FLAG_LAG_S <= uncovered:
                    uncovered = max(uncovered, off + _FLAG_LAG_S)
            if uncovered <= end:
                failures.append(f"Not expected: {name} with no flag on, at {uncovered:.3f} s.")
                break
    return failures


def _periods_on(waveform: Waveform) -> list[tuple[float, float]]:
    edges = [*[waveform.start] * waveform.initial, *waveform.edges, waveform.end]
    return list(zip(edges[::2], edges[1::2], strict=False))


def _matches(event: Event, wanted: Expected) -> bool:
    same_change = (event.signal, event.value) == (wanted.signal, wanted.value)
    return same_change and wanted.from_s <= event.t <= wanted.to_s


def _in_check(wanted: Expected, behaviour: Behaviour, bulb_check: float) -> bool:
    return wanted.signal in behaviour.lamps and wanted.from_s < bulb_check
