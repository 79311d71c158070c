"""The tests of the ranges, and the checks that a pass of each rests on."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product

from ecuhil.analysis.lamps import ANSWER_S, FAULT_SHOWN_S, SETTLED_S, Watch
from ecuhil.core.rules.operating_range import Range
from ecuhil.core.rules.plan import Check, Lamp, PlannedTest, TestedVehicle, check
from ecuhil.packs.r140.accelerometer import MOUNTING
from ecuhil.packs.r140.declaration import EscDeclaration
from ecuhil.packs.r140.editions import EscEdition
from ecuhil.packs.r140.judges.interventions import moving
from ecuhil.packs.r140.judges.series import Series
from ecuhil.packs.r140.ranges import failing, ranges
from ecuhil.packs.r140.readings import FLASHING_ENDS_S

Way = Sequence[Check]

_MAY_CITE = [
    f"R140 {number}"
    for number in (
        *("2.7.5", "6.1", "6.2", "7.4.1.2", "7.4.1.3", "7.4.1.4"),
        *("7.5.1", "7.6.2.2", "7.6.2.4", "9.2"),
    )
]


def _manoeuvres(judge: str) -> Check:
    return check(f"r140/{judge}", manoeuvres={"trace": "manoeuvres"})


def _is_one_run(series: Series) -> bool:
    return len(series.runs) == 1 and series.mounting.model_dump() == MOUNTING.model_dump()


def lamp_answers(lamp: Lamp, lit: bool) -> list[Check]:
    """The drive of 9.10.2. Its judge takes the deadline from the edition."""
    answered = check("r140/lamp-answered", trace="drive", lit=lit, bulb_check=lamp.bulb_check_s)
    return [answered, check("r140/time-to-speed", trace="drive")]


def _are_of(lamps: Sequence[Lamp], clause: str) -> Callable[[Sequence[Watch]], bool]:
    due = {(lamp.name, lamp.bulb_check_s, clause) for lamp in lamps}
    return lambda watches: {(w.name, w.bulb_check, w.clause) for w in watches} == due


def range_tests(edition: EscEdition, vehicle: TestedVehicle) -> Iterator[PlannedTest]:
    has_switch = bool(vehicle.declared.esc and vehicle.declared.esc.off_switch_hold_s)
    plain = failing.ANY_MAP_ALLOWS
    breaking = [ranges.HISTORY, ranges.LONG_TRIP, ranges.KEY_CYCLES]
    breaking += [ranges.EACH_LINK, ranges.FAILED_LINK, ranges.FAILED_SENSOR]
    hindered = {each.id: vehicle.cannot_break(plain.signal, plain.kind) for each in breaking}
    hindered[ranges.LASTING_ERROR.id] = any(
        vehicle.cannot_break(signal, "frozen") for signal, *_ in failing.LARGEST_ERRORS.values()
    )
    for each, ways in _ways(edition, vehicle):
        applies = has_switch or each is not ranges.SWITCHED_OFF
        for id in each.test_ids:
            yield PlannedTest(
                id,
                ways,
                applies,
                clauses=[*each.clauses],
                may_cite=_MAY_CITE,
                hindered=hindered.get(each.id, False),
            )


def _ways(edition: EscEdition, vehicle: TestedVehicle) -> Iterator[tuple[Range, list[Way]]]:
    esc = vehicle.declared.esc or EscDeclaration()
    lamp, off_lamp = (Lamp(n, vehicle.declared.bulb_check) for n in ("esc_lamp", "esc_off_lamp"))
    lamps = [lamp, off_lamp] if esc.off_switch_hold_s else [lamp]
    answers, one_run = _manoeuvres("answers"), check("r140/single-run", series=_is_one_run)
    dark = [lamp.goes_off(FLASHING_ENDS_S, 0), *(each.off(SETTLED_S) for each in lamps[1:])]
    cuts = _manoeuvres("cuts-torque-each-way")
    works = [answers, *dark, one_run, answers, cuts, check("r140/brakes-each-wheel", traces=bool)]
    shown, cleared = lamp_answers(lamp, True), lamp_answers(lamp, False)

    def bulb_checks(*may_stay_lit: str) -> Check:
        starts, common = _are_of(lamps, "R140 9.2"), esc.common_space
        return check(
            "r140/bulb-checks", starts=starts, common_space=common, may_stay_lit=may_stay_lit
        )

    def are_links(faults: Mapping[str, Watch]) -> bool:
        return _are_of([Lamp(lamp.name, 0.0)], "R140 7.4.1.2")([*faults.values()])

    def are_all_links(faults: Mapping[str, Watch]) -> bool:
        due = (
            n for n, f in failing.LINK_FAULTS.items() if not vehicle.cannot_break(f.signal, f.kind)
        )
        return faults.keys() >= set(due) and are_links(faults)

    one_link, each_link = (
        check("r140/shows-each-fault", faults=each) for each in (are_links, are_all_links)
    )
    or_shows = _manoeuvres("answers-or-shows")
    repairs: list[Way] = [[bulb_checks(lamp.name), *cleared]]
    if esc.off_switch_hold_s:
        both = bulb_checks(lamp.name, off_lamp.name)
        repairs.append([both, *cleared, off_lamp.goes_off(ANSWER_S, 0)])
    not_back = _manoeuvres("not-back-behind-its-lamp")
    switched = [[or_shows, answers], [or_shows, not_back]] if esc.off_switch_hold_s else [[answers]]

    def afterwards(links: Check, *before: Check) -> list[Way]:
        """An ECU that keeps each fault until a restart may be given no broken link."""
        return [
            [*before, *works, *shown, *repaired, answers, *each, *broken]
            for repaired, each, broken in product(repairs, switched, ([links], []))
        ]

    yield ranges.SINE_WITH_DWELL, [[one_run]]
    for each in (ranges.SLIDING, ranges.PLOUGHING, ranges.ANY_ROAD, ranges.LONG_INTERVENTION):
        yield each, [[answers]]
    yield ranges.BRAKING_FIRST, [[answers]]
    yield ranges.IN_ABS, [[_manoeuvres("answers-in-abs")]]
    yield ranges.UNDER_POWER, [[answers, cuts]]
    yield ranges.HISTORY, afterwards(one_link)
    yield ranges.LONG_TRIP, afterwards(each_link)
    yield ranges.KEY_CYCLES, afterwards(each_link, bulb_checks())
    yield ranges.EACH_LINK, [[each_link, answers]]
    yield ranges.OTHER_INPUT, [[answers], shown]
    lasts = [*shown, lamp.stays(True), *works]
    returns = [[lamp.steady(FAULT_SHOWN_S)] * count for count in range(1, ranges.MOST_RESTARTS + 1)]
    for each in (ranges.FAILED_LINK, ranges.FAILED_SENSOR):
        yield each, [[*lasts, *repaired, *again] for repaired in repairs for again in returns]
    no_gap = check("r140/off-lamp-has-no-gap", drive=bool)
    endings: list[Way] = [
        [],
        [bulb_checks()],
        *repairs,
        [not_back, bulb_checks()],
    ]
    off = no_gap, or_shows
    yield ranges.SWITCHED_OFF, [[*off, *ending, *works] for ending in endings]

    def stays_out(trace: str) -> Check:
        return check("r140/stays-out", trace=trace, phase=moving(edition))

    yield ranges.ORDINARY_DRIVING, [[stays_out("drive"), lamp.stays(False)]]
    yield ranges.NO_CHATTER, [[check("r140/does-not-chatter", trace="slalom")]]
    yield (
        ranges.LASTING_ERROR,
        [[stays_out("afterwards"), end] for end in (lamp.stays(True), answers)],
    )
