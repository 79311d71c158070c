"""Judges of the lamps over a whole journey, with its stops and its ignition cycles."""

from collections.abc import Sequence
from itertools import pairwise

from ecuhil.analysis.conditions import Unjudgeable, checked_values, invalid_if_unjudgeable
from ecuhil.analysis.curves import curve
from ecuhil.analysis.lamps import (
    ANSWER_S,
    READING,
    VISIBLE_S,
    Span,
    bulb_check_end,
    bulb_check_lights,
)
from ecuhil.core.judgement import Judgement, Measurement, Plot
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace, Waveform

BULB_CHECK = "R152 5.5.5"


@judge("r152/lamp-kept")
def lamp_kept(trace: Trace, lamp: str, lit: bool, bulb_check_s: float, clause: str) -> Judgement:
    """It is so whenever the ignition is on, but for each bulb check and the time to answer."""
    judgement = Judgement(notes=[READING])
    with invalid_if_unjudgeable(judgement):
        signal, ignition = _waveform(trace, lamp), _waveform(trace, "ignition")
        due = []
        for on, off in _spans(ignition, True):
            if on in ignition.edges:
                on = bulb_check_end(signal, on, bulb_check_s) + ANSWER_S * lit
            due += [(on, off)] * (on < off)
        if not due:
            raise Unjudgeable(f"{trace.name} never has the ignition on beyond the bulb check.")
        wrong = [
            (max(on, start), min(off, end))
            for on, off in due
            for start, end in _spans(signal, not lit)
            if round(min(off, end) - max(on, start), 6) > 0
        ]
        name = f"{lamp}_time_{'off' if lit else 'on'}"
        speed = checked_values(trace, "speed", "km/h")
        judgement.measurements += [
            Measurement(name, clause, _total_s(wrong), "s", max=0.0),
            Measurement(f"{lamp}_time_watched", clause, _total_s(due), "s"),
            Measurement("top_speed", clause, round(float(speed.max()), 1), "km/h"),
        ]
        if wrong:
            first = curve("first wrong", [wrong[0][0]] * 2, [0.0, speed.max()], "limit")
            curves = [curve("speed", trace.time, speed), first]
            judgement.plots.append(Plot(f"{lamp} in {trace.name}", "Time (s)", "km/h", curves))
    return judgement


@judge("r152/bulb-checks")
def bulb_checks(trace: Trace, lamps: Sequence[str], bulb_check_s: float) -> Judgement:
    """Each lamp lights visibly each time that the ignition comes on."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        ignition = _waveform(trace, "ignition")
        starts = [on for on, _ in _spans(ignition, True) if on in ignition.edges]
        if not starts:
            raise Unjudgeable(f"In {trace.name}, the ignition never comes on.")
        judgement.measurements.append(Measurement("bulb_checks", BULB_CHECK, len(starts), ""))
        for lamp in lamps:
            signal = _waveform(trace, lamp)
            lit_s = [_lit_for_its_check(signal, on, on + bulb_check_s) for on in starts]
            name, least = f"{lamp}_bulb_check_duration", min(lit_s)
            judgement.measurements.append(Measurement(name, BULB_CHECK, least, "s", VISIBLE_S))
            if least < VISIBLE_S:
                first = next(n for n, seconds in enumerate(lit_s, 1) if seconds < VISIBLE_S)
                judgement.notes.append(f"{lamp} first missed its check at ignition {first}.")
    return judgement


def _lit_for_its_check(signal: Waveform, on: float, deadline: float) -> float:
    near = [edge for edge in signal.edges if on - 1 < edge <= deadline]
    initial = signal.initial != (sum(edge <= on - 1 for edge in signal.edges) % 2 == 1)
    lights = bulb_check_lights(Waveform(on - 1, deadline, initial, tuple(near)), on, deadline)
    return _total_s([(start, min(end, deadline)) for start, end in lights])


def _spans(signal: Waveform, state: bool) -> list[Span]:
    bounds = [signal.start, *signal.edges, signal.end]
    spans = list(pairwise(bounds))[signal.initial != state :: 2]
    return [(start, end) for start, end in spans if start < end]


def _total_s(spans: Sequence[Span]) -> float:
    return round(sum((end - start for start, end in spans), 0.0), 6)


def _waveform(trace: Trace, signal: str) -> Waveform:
    if signal not in trace.waveforms:
        raise Unjudgeable(f"In {trace.name}, {signal} was not watched throughout.")
    return trace.waveforms[signal]
