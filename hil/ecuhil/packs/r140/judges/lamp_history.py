"""Pure judges of the lamps over many starts, many faults and long drives (7.4, 7.6)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ecuhil.analysis import lamps
from ecuhil.analysis.conditions import checked_values, condition, invalid_if_unjudgeable
from ecuhil.core.judgement import Judgement, Measurement, Remark, Verdict, objects
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace
from ecuhil.packs.r140.editions import EscEdition
from ecuhil.packs.r140.judges.interventions import asks_for_anything
from ecuhil.packs.r140.judges.tell_tales import watch

_LONGEST_BLINK_S, _ROLLING_KMH = 0.6, 10.0


@judge("r140/bulb-checks")
def bulb_checks(
    starts: Sequence[lamps.Watch], common_space: Sequence[str], may_stay_lit: Sequence[str]
) -> Judgement:
    """Each watch is of one lamp at one start. The first that is wrong is reported, or the last."""
    found: dict[str, Judgement] = {}
    for start in starts:
        if start.name in found and objects(found[start.name]):
            continue
        if start.name in may_stay_lit:
            each = Judgement() if start.name in common_space else _lights(start)
        elif start.name in common_space:
            each = lamps.off(start, start.bulb_check, lamps.SETTLED_S)
        else:
            each = lamps.bulb_check(start, lamps.SETTLED_S)
        if each.verdict is Verdict.FAIL:
            text = f"{start.name} is wrong at the start at {start.since:.1f} s."
            each.failures.append(Remark(start.clause, text))
        found[start.name] = each
    return _joined(found.values())


def _lights(start: lamps.Watch) -> Judgement:
    deadline = start.since + start.bulb_check
    lights = lamps.bulb_check_lights(start.signal, start.since, deadline)
    lit_s = sum(min(end, start.signal.end) - begin for begin, end in lights if begin < deadline)
    return Judgement([start.measure("bulb_check_duration", round(lit_s, 6), min=lamps.VISIBLE_S)])


@judge("r140/shows-each-fault")
def shows_each_fault(edition: EscEdition, faults: Mapping[str, lamps.Watch]) -> Judgement:
    """Each watch runs from a fault to its repair. The slowest lamp is reported, and any miss."""
    found = []
    for name, watched in faults.items():
        lamp = watched.signal
        # It may flash before it is steady, so only its last change counts.
        is_lit = (lamp.initial + len(lamp.edges)) % 2 == 1
        last = replace(lamp, initial=False, edges=lamp.edges[-1:] if is_lit else ())
        each = Judgement([condition("lit_before", watched.clause, lamp.initial, "", (None, 0))])
        each.extend(
            lamps.steady(replace(watched, signal=last), edition.check_drive_s, lamps.SETTLED_S)
        )
        each.measurements = [replace(m, name=f"{m.name}[{name}]") for m in each.measurements]
        if each.verdict is Verdict.FAIL:
            each.failures.append(Remark(watched.clause, f"the fault {name} is not shown."))
        found.append((max(lamp.edges, default=lamp.end) - watched.since, each))
    slowest = sorted(found, key=lambda pair: pair[0])[-1:]
    judgement = _joined([each for _, each in found if objects(each)] or [e for _, e in slowest])
    judgement.measurements += [
        Measurement("faults", each.clause, len(faults), "") for each in [*faults.values()][:1]
    ]
    return judgement


@judge("r140/off-lamp-has-no-gap")
def off_lamp_has_no_gap(drive: Sequence[Trace], clause: str) -> Judgement:
    """The parts of a drive without a press. A lamp that goes out and lights again is right only
    if ESC was back meanwhile: it acted, or the driver braked, which brings some systems back."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        lamp = [watch(part, "esc_off_lamp", 0.0, 0.0, clause).signal for part in drive]
        edges = sorted({edge for part in lamp for edge in part.edges})
        back = np.concatenate([part.time[_may_be_back(part)] for part in drive])
        dark_s = sum(
            end - begin
            for begin, end in list(pairwise(edges))[int(not lamp[0].initial) :: 2]
            if end - begin < _LONGEST_BLINK_S or not np.any((back >= begin) & (back <= end))
        )
        judgement.measurements.append(
            Measurement("esc_off_lamp_time_in_gaps", clause, round(dark_s, 6), "s", max=0.0)
        )
    return judgement


def _may_be_back(trace: Trace) -> NDArray[np.bool_]:
    moving = checked_values(trace, "forward_speed", "km/h") > _ROLLING_KMH
    return asks_for_anything(trace) | (moving & (checked_values(trace, "pedal_force", "N") > 0))


def _joined(judgements: Iterable[Judgement]) -> Judgement:
    whole = Judgement()
    for each in judgements:
        whole.extend(each)
    return whole
