"""Pure judges of lamps and other on/off signals.

What a lamp does during its bulb check proves nothing, so only the time after it counts.
The regulations set no figures for "visible" or "flashing", so those below are generous.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from ecuhil.core.judgement import Curve, Judgement, Measurement, Plot, Remark
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Waveform

VISIBLE_S = 0.2  # the shortest bulb check
BLINK_S = 1.0  # the longest gap within a bulb check, and the longest light that is a blink
PULSE_S = 5.0  # the longest that any of its lights but the first may be
LEFT_OVER_S = 0.5  # for so long after ignition on, a light from before may linger
FAULT_SHOWN_S = 10.0  # from a fault to its lamp, where the text gives no time
ANSWER_S = 3.0  # from a control, or the end of the bulb check, to a lamp that is due at once
SHORTEST_PHASE_S, LONGEST_PHASE_S = 0.05, 1.9  # of flashing, lit or dark
FEWEST_FLASHES = 2
SETTLED_S = 2.0  # a lamp that keeps its state this long is not flashing
GLIMPSE_S = 0.001  # a state that lasts no time at all was not seen
PROMPT_S, EASILY_SEEN_S = 0.5, 1.0  # our extra tests: a bulb check starts, and lasts

READING = (
    f"Reading: where the text gives no time, a lamp shows a fault within {FAULT_SHOWN_S:g} s, and "
    f"answers a control within {ANSWER_S:g} s. Each test shows the other times that it allows."
)
LIT_BEFOREHAND = (
    "The ECU reports a fault before the test has put one in. See that it gets every message that "
    "it expects, with the right counters and checksums; `ecuproof doctor` helps on a rig."
)

Span = tuple[float, float]

_DIGITS = 6  # times are sums of ticks; their rounding errors must not decide a verdict


@dataclass(frozen=True)
class Watch:
    """A signal to be judged under `clause` from the time `since`. All times are in seconds."""

    name: str
    signal: Waveform
    ignition: Waveform
    bulb_check: float  # as declared; 0 for a signal that is no lamp
    since: float
    clause: str

    @property
    def ignition_on(self) -> float:
        """When the ignition last changed; it may have come on just before the recording began."""
        passed = _passed(self.ignition.edges, self.since)
        return self.ignition.edges[passed - 1] if passed else self.ignition.start

    @property
    def counts_from(self) -> float:
        return max(self.since, bulb_check_end(self.signal, self.ignition_on, self.bulb_check))

    def lit_since(self, moment: float) -> bool:
        """Whether it was lit, beyond its bulb check, from before `moment` until `since`."""
        checked = bulb_check_end(self.signal, self.ignition_on, self.bulb_check)
        lit = next(_spans(self.signal, True, self.since), None)
        return lit is not None and _seconds(lit[0], moment) > 0 <= _seconds(checked, moment)

    def measure(
        self, what: str, value: float, *, min: float | None = None, max: float | None = None
    ) -> Measurement:
        return Measurement(f"{self.name}_{what}", self.clause, value, "s", min, max)


@dataclass
class Finding(Judgement):
    """A judgement, and the time up to which the waveforms must reach for it to stand."""

    until: float = field(kw_only=True)


def bulb_check_end(signal: Waveform, ignition_on: float, declared: float) -> float:
    """When the lamp has gone out, or the declared time is up if that is sooner.

    So a long declaration hides nothing. After a short light, another blink may yet follow.
    """
    end = ignition_on + declared
    lights = _first_lights(signal, ignition_on, end)
    if not lights:
        return end
    return min(lights[-1][1] + BLINK_S * _is_blink(lights[-1]), end)


def bulb_check_lights(signal: Waveform, ignition_on: float, deadline: float) -> list[Span]:
    """One light, and any blinks or pulses after it. A longer light that follows is a warning."""
    lights = _first_lights(signal, ignition_on, deadline)
    return [*lights[:1], *(e for e in lights[1:] if _is_blink(e) or _is_pulse(e, deadline))]


def _first_lights(signal: Waveform, ignition_on: float, deadline: float) -> list[Span]:
    """The first light, and those that closely follow it and may be of the same pattern."""
    lights: list[Span] = []
    for start, end in _spans(signal, True, ignition_on):
        # On CAN, the last frame of the trip before stands until the ECU has noticed the key.
        from_before = signal.start < ignition_on and _seconds(start, ignition_on) > 0
        if from_before and _seconds(ignition_on, end) <= LEFT_OVER_S:
            continue
        if lights and (_seconds(lights[-1][1], start) > BLINK_S or lights[-1][1] > deadline):
            break
        lights.append((max(start, ignition_on), end))
    if all(_is_pulse((start, min(end, signal.end)), deadline) for start, end in lights[1:]):
        return lights
    # There is a warning among them, and its flashes may have begun after a long light.
    for count, (before, light) in enumerate(pairwise(lights), 1):
        is_long_pulse = _is_pulse(light, deadline) and not _is_blink(light)
        if light[0] >= deadline or not (_is_blink(before) or is_long_pulse):
            return lights[:count]
    return lights


def _is_pulse(light: Span, deadline: float) -> bool:
    return _seconds(*light) <= PULSE_S and light[1] <= deadline


def _is_blink(light: Span) -> bool:
    return _seconds(*light) <= BLINK_S


@judge("lamp/on")
def on(watch: Watch, within: float, hold: float) -> Finding:
    """It comes on in time, and that first light lasts for `hold` beyond the bulb check."""
    hold = max(hold, GLIMPSE_S)
    deadline = watch.since + within
    lit = next(_spans(watch.signal, True, watch.counts_from), None)
    if lit is None or _seconds(deadline, lit[0]) > 0:
        return _missed(watch, "time_to_on", "come on", within, lit[0] if lit else None)
    shown = max(lit[0], watch.counts_from)
    found = Finding(until=shown + hold)
    found.measurements += [
        watch.measure("time_to_on", max(0.0, _seconds(watch.since, lit[0])), max=within),
        watch.measure("time_held", min(hold, _seconds(shown, lit[1])), min=hold),
    ]
    if deadline < watch.counts_from:
        found.unchecked.append(Remark(watch.clause, f"the bulb check hides when {watch.name} lit."))
    return _finish(found, watch, "on", deadline)


@judge("lamp/steady")
def steady(watch: Watch, within: float, hold: float) -> Finding:
    """As `on`, but held for longer than any flash, however short `hold` is."""
    return on(watch, within, max(hold, SETTLED_S))


@judge("lamp/off")
def off(watch: Watch, after: float, hold: float) -> Finding:
    """It is dark throughout `hold`, which begins `after` seconds on."""
    begin = watch.since + after
    found = Finding(until=begin + max(hold, GLIMPSE_S))
    found.measurements.append(watch.measure("time_on", _lit(watch, begin, found.until), max=0.0))
    return _finish(found, watch, "off", begin)


@judge("lamp/goes-off")
def goes_off(watch: Watch, within: float, hold: float) -> Finding:
    """It goes out in time, and stays out for `hold` beyond the bulb check."""
    hold = max(hold, SETTLED_S if watch.bulb_check else GLIMPSE_S)
    for start, end in _spans(watch.signal, False, watch.counts_from):
        shown = max(start, watch.counts_from)
        if _seconds(shown, end) < hold:
            continue
        taken = max(0.0, _seconds(watch.since, start))
        if taken > within:
            return _missed(watch, "time_to_off", "go off", within, start)
        found = Finding([watch.measure("time_to_off", taken, max=within)], until=shown + hold)
        return _finish(found, watch, "off", watch.since + within)
    return _missed(watch, "time_to_off", f"go off, and stay off for {hold:g} s,", within, None)


@judge("lamp/bulb-check")
def bulb_check(watch: Watch, hold: float) -> Finding:
    """After the last ignition on it lights visibly, is out by the declared time, and stays out."""
    begin = watch.ignition_on
    deadline = begin + watch.bulb_check
    found = Finding(until=deadline + max(hold, SETTLED_S))
    found.notes.append(
        f"Reading: a bulb check lights the lamp for at least {VISIBLE_S:g} s, within the declared "
        f"{watch.bulb_check:g} s after ignition on."
    )
    if begin not in watch.ignition.edges:
        found.invalid.append(f"The bulb check of {watch.name} needs the ignition to come on.")
    lights = bulb_check_lights(watch.signal, begin, deadline)
    if not lights or lights[0][0] >= found.until:
        found.failures.append(Remark(watch.clause, f"{watch.name} stayed dark after ignition on."))
    else:
        start, end = lights[0][0], min(lights[-1][1], found.until)
        if any(
            stop > found.until for on, stop in _spans(watch.signal, True, begin) if on < found.until
        ):
            stays = f"{watch.name} is still lit {found.until - begin:g} s after ignition on."
            found.failures.append(Remark(watch.clause, f"{stays} {LIT_BEFOREHAND}"))
        found.measurements += [
            watch.measure("bulb_check_delay", _seconds(begin, start)),
            watch.measure("bulb_check_duration", _lit(watch, start, end), min=VISIBLE_S),
            watch.measure("bulb_check_end", _seconds(begin, end), max=watch.bulb_check),
            watch.measure("time_on_after_bulb_check", _lit(watch, end, found.until), max=0.0),
        ]
    return _finish(found, watch, "bulb check", deadline, begin)


@judge("lamp/easy-to-see")
def easy_to_see(watch: Watch, hold: float) -> Judgement:
    """The bulb check starts promptly, and lasts long enough to be noticed."""
    found = bulb_check(watch, hold)
    if not found.measurements:
        return found
    delay, duration, *_ = found.measurements
    return Judgement([replace(delay, max=PROMPT_S), replace(duration, min=EASILY_SEEN_S)])


@judge("lamp/flashing")
def flashing(watch: Watch, within: float, hold: float) -> Finding:
    """It starts to flash in time, and goes on flashing for `hold`."""
    edges, within = _flash_edges(watch, within)
    if not edges or _seconds(watch.since, edges[0]) > within:
        return _missed(watch, "time_to_flash", "flash", within, edges[0] if edges else None)
    found = _flashes(watch, within, edges, edges[0] + hold)
    return _finish(found, watch, "flashing", watch.since + within)


@judge("lamp/flashes-then-steady")
def flashes_then_steady(watch: Watch, within: float, flash_for: float, hold: float) -> Finding:
    """It starts to flash in time, does so for at most `flash_for`, then stays lit for `hold`."""
    hold = max(hold, SETTLED_S)
    edges, within = _flash_edges(watch, within)
    if not edges or _seconds(watch.since, edges[0]) > within:
        return _missed(watch, "time_to_flash", "flash", within, edges[0] if edges else None)
    lights = _spans(watch.signal, True, edges[0])
    lit = next((span for span in lights if _seconds(*span) > LONGEST_PHASE_S), None)
    if lit is None or _seconds(edges[0], lit[0]) > flash_for:
        found = _flashes(watch, within, edges, edges[0] + flash_for)
        found.failures.append(
            Remark(watch.clause, f"{watch.name} was not steady after {flash_for:g} s of flashing.")
        )
    else:
        found = _flashes(watch, within, edges, lit[0])
        found.until += hold
        found.measurements += [
            watch.measure("time_flashing", _seconds(edges[0], lit[0]), max=flash_for),
            watch.measure("time_held", min(hold, _seconds(*lit)), min=hold),
        ]
    return _finish(found, watch, "flashing, then steady", watch.since + within)


def _flash_edges(watch: Watch, within: float) -> tuple[list[float], float]:
    """The edges that count, and the time allowed: the first can only follow the bulb check."""
    if (start := watch.counts_from) > watch.since:
        within = max(within, _seconds(watch.since, start + LONGEST_PHASE_S))
    return [edge for edge in watch.signal.edges if _seconds(start, edge) > 0], within


def _flashes(watch: Watch, within: float, edges: list[float], end: float) -> Finding:
    edges = [edge for edge in edges if _seconds(end, edge) <= 0]
    phases = [_seconds(*pair) for pair in pairwise(edges)]
    lights = _spans(watch.signal, True, edges[0])
    count = sum(start >= edges[0] and stop <= edges[-1] for start, stop in lights)
    longest = max([*phases, _seconds(edges[-1], end)])
    found = Finding(until=end)
    found.notes.append(
        f"Reading: a flashing lamp is lit and dark in turn, each for {SHORTEST_PHASE_S:g} to "
        f"{LONGEST_PHASE_S:g} s."
    )
    found.measurements += [
        watch.measure("time_to_flash", _seconds(watch.since, edges[0]), max=within),
        Measurement(f"{watch.name}_flashes", watch.clause, count, "", min=FEWEST_FLASHES),
        watch.measure("shortest_phase", min(phases, default=longest), min=SHORTEST_PHASE_S),
        watch.measure("longest_phase", longest, max=LONGEST_PHASE_S),
    ]
    return found


def _missed(watch: Watch, what: str, deed: str, within: float, late: float | None) -> Finding:
    found = Finding(until=max(watch.since + within, watch.counts_from))
    if late is None:
        found.failures.append(
            Remark(
                watch.clause,
                f"{watch.name} did not {deed} within {within:g} s."
                + (" Its bulb check does not count." if watch.counts_from > watch.since else ""),
            )
        )
    else:
        found.measurements.append(watch.measure(what, _seconds(watch.since, late), max=within))
    return _finish(found, watch, f"late to {deed.partition(',')[0]}", watch.since + within)


def _finish(
    found: Finding, watch: Watch, title: str, deadline: float, begin: float | None = None
) -> Finding:
    """Adds the plot, and voids what was found if the window was not watched with ignition on."""
    begin = watch.since if begin is None else begin
    end = found.until
    window = f"from {begin:.3f} s to {end:.3f} s"
    waveforms = (watch.signal, watch.ignition)
    if any(_seconds(w.start, begin) < 0 or _seconds(end, w.end) < 0 for w in waveforms):
        found.invalid.append(f"{watch.name} was not recorded throughout, {window}.")
    elif any(_seconds(start, end) > 0 for start, _ in _spans(watch.ignition, False, begin)):
        found.invalid.append(f"The ignition was off while {watch.name} was judged, {window}.")
    if found.invalid:
        found.measurements, found.failures = [], []

    end = min(end, watch.signal.end)
    times = [begin, *(edge for edge in watch.signal.edges if begin < edge <= end)]
    first = watch.signal.initial + sum(edge <= begin for edge in watch.signal.edges)
    levels = [float((first + count) % 2) for count in range(len(times))]
    curves = [Curve(watch.name, [*times, end], [*levels, levels[-1]], "steps")]
    if begin < deadline <= end:
        curves.append(Curve("deadline", [deadline] * 2, [0.0, 1.0], "limit"))
    if watch.counts_from > watch.since and watch.counts_from != deadline:
        curves.append(Curve("end of bulb check", [watch.counts_from] * 2, [0.0, 1.0], "faint"))
    found.plots.append(Plot(f"{watch.name}: {title}", "Time (s)", "On", curves))
    return found


def _spans(waveform: Waveform, state: bool, after: float) -> Iterator[Span]:
    """Each stretch in `state` that lasts beyond `after`. One that is still going has no end."""
    edges = waveform.edges
    first = _passed(edges, after)
    first += (first % 2 == 0) != (waveform.initial == state)
    for index in range(first, len(edges) + 1, 2):
        end = edges[index] if index < len(edges) else math.inf
        yield edges[index - 1] if index else waveform.start, end


def _passed(edges: Sequence[float], moment: float) -> int:
    """How many come no later than this."""
    return bisect_right(edges, 0.0, key=lambda edge: _seconds(moment, edge))


def _lit(watch: Watch, begin: float, end: float) -> float:
    spans = _spans(watch.signal, True, begin)
    total = sum(max(0.0, min(stop, end) - max(start, begin)) for start, stop in spans)
    return round(total, _DIGITS)


def _seconds(earlier: float, later: float) -> float:
    return round(later - earlier, _DIGITS)
