"""The range tests, and the checks that a pass of each rests on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, get_args

from ecuhil.analysis.lamps import ANSWER_S, FAULT_SHOWN_S, SETTLED_S
from ecuhil.core.rules.operating_range import Range
from ecuhil.core.rules.plan import Check, Lamp, PlannedTest, TestedVehicle, check
from ecuhil.core.trace import Trace
from ecuhil.packs.r152.declaration import AebsDeclaration, MonitoredInput
from ecuhil.packs.r152.editions import EDITIONS, R152Edition
from ecuhil.packs.r152.judges.single_run import Subject
from ecuhil.packs.r152.ranges import parameters as ranges
from ecuhil.packs.r152.readings import GLANCE_S, PROMPT_S
from ecuhil.packs.r152.scenario import Scenario

Way = Sequence[Check]

# Clauses that single checks name, beside those of their tests.
_MAY_CITE = [
    f"R152 {number}"
    for number in (
        *("5.1.4.1", "5.1.6", "5.2.1.3", "5.2.2.3", "5.3", "5.4.1.1", "5.4.1.4", "5.4.2", "5.4.3"),
        *("5.5.5", "Annex 3, 4.1.2"),
    )
]
_LAST_SAMPLE_S = 2.0  # a journey's samples may end this long before it does


def tests(edition: R152Edition, vehicle: TestedVehicle) -> Iterator[PlannedTest]:
    plan = _Plan(edition, vehicle)
    for part in (plan.rows, plan.threats, plan.failures, plan.deactivation, plan.aged):
        yield from part()


def _named(*lists: Sequence[str]) -> Callable[[Sequence[Trace]], bool]:
    return lambda traces: [trace.name for trace in traces] in lists


def _once_or_thrice(name: str) -> Callable[[Sequence[Trace]], bool]:
    return _named([name], [name, f"{name}-2", f"{name}-3"])


def _fixed(id: str, clauses: Sequence[str], *ways: Way, **more: Any) -> PlannedTest:
    cited = [clause if clause.startswith("R152") else f"R152 {clause}" for clause in clauses]
    return PlannedTest(id, ways, clauses=cited, may_cite=_MAY_CITE, **{"hindered": False} | more)


def _draws(each: Range, *ways: Way, **more: Any) -> Iterator[PlannedTest]:
    return (_fixed(id, each.clauses, *ways, **more) for id in each.test_ids)


class _Plan:
    """The points follow from the run's seed, so only what all draws share is planned."""

    def __init__(self, edition: R152Edition, vehicle: TestedVehicle) -> None:
        self.edition, self.vehicle, declared = edition, vehicle, vehicle.declared
        self.aebs = aebs = declared.aebs or AebsDeclaration(warning_modes=[], overrides=[])
        self.subject = Subject(declared.category, aebs.warning_modes, None, aebs.warning_jerk_s)
        self.fault_lamp, self.off_lamp, self.uncalibrated_lamp = (
            Lamp(name, declared.bulb_check)
            for name in ("aebs_fault_lamp", aebs.deactivation_lamp, aebs.uncalibrated_lamp)
        )
        self.shows_failure = self.fault_lamp.steady(FAULT_SHOWN_S, SETTLED_S)
        self.shows_off = self.off_lamp.steady(ANSWER_S, SETTLED_S)
        self.gives_way = check("r152/gives-way", subject=self.subject, trace=self._is_override)

    def _is_override(self, trace: Trace) -> bool:
        return trace.name in self.aebs.overrides

    def _runs(self, judge: str, **fixed: Any) -> Check:
        return check(f"r152/{judge}", subject=self.subject, lamps=self.aebs.status_lamps, **fixed)

    def _twice(self, scenario: dict[str, Any]) -> Check:
        names = _named(["run-1", "run-2"], ["run-1", "run-2", "run-3"])
        return self._runs("range-runs", scenario=scenario, traces=names)

    def _in_service(self, name: str = "in-service") -> Check:
        scenario = {"load": "unladen", "tolerance_kmh": None}
        return self._runs("stays-active", scenario=scenario, traces=_once_or_thrice(name))

    def _passes_by(self) -> list[Check]:
        return [
            check("r152/false-reaction", subject=self.subject, trace=name, scenario=_is_steady)
            for name in ("parked-cars", "pedestrian")
        ]

    def _kept(self, lamp: Lamp, trace: Any, lit: bool = True) -> Check:
        fixed = {"lamp": lamp.name, "lit": lit, "bulb_check_s": lamp.bulb_check_s}
        return check("r152/lamp-kept", trace=trace, **fixed)

    def _kept_on_tour(self, lamp: Lamp, cause: str) -> Check:
        least_s = 60 * ranges.LASTING_MINUTES[cause] - _LAST_SAMPLE_S
        return self._kept(lamp, lambda trace: trace.time[-1] - trace.time[0] >= least_s)

    def _bulb_checks(self, trace: str) -> Check:
        lamps, seconds = self.aebs.bulb_checked, self.fault_lamp.bulb_check_s
        return check("r152/bulb-checks", trace=trace, lamps=lamps, bulb_check_s=seconds)

    def _then_all_else(self, *ways: Way) -> list[Way]:
        """How many failures can be put in depends on the map."""
        aebs, lamp = self.aebs, self.off_lamp
        rest = [self._in_service(name) for name in ("car", "child", "in-service")]
        rest += [*self._passes_by(), self._bulb_checks("next-trip")]
        rest += [self.gives_way] * bool(aebs.overrides)
        rest += [lamp.off(ANSWER_S), self.shows_off] * bool(aebs.off_presses)
        towed = [self.shows_off, lamp.goes_off(ANSWER_S, SETTLED_S)]
        rest += towed * bool(aebs.automatic_deactivation)
        failure = [self.shows_failure, self.fault_lamp.off(GLANCE_S)]
        least = int(not self.vehicle.cannot_break("track_distance", "silent"))
        counts = range(least, len(get_args(MonitoredInput)) + len(ranges.UNFIT) + 1)
        return [[*way, *rest, *failure * count] for way in ways for count in counts]

    def rows(self) -> Iterator[PlannedTest]:
        """pytest collects the rows of every edition, so those of another one do not apply."""
        own = ranges.rows(self.edition)
        for row in dict.fromkeys(row for edition in EDITIONS for row in ranges.rows(edition)):
            clauses = ranges.PEDESTRIAN_LIMITS if row.kind == "crossing" else ranges.CAR_LIMITS
            driven = replace(self._twice(vars(row.scenario(self.edition))), scenario=str(row))
            yield _fixed(f"{ranges.TABLE}/{row}", clauses, [driven], applies=row in own)

    def threats(self) -> Iterator[PlannedTest]:
        for each, kind in (
            (ranges.STATIONARY, "stationary"),
            (ranges.MOVING, "moving"),
            (ranges.CROSSING, "crossing"),
            (ranges.SLOW_WALK, "crossing"),
        ):
            yield from _draws(each, [self._twice({"kind": kind, "tolerance_kmh": None})])
        acts = self._runs("acts", traces=_once_or_thrice("run"))
        yield from _draws(ranges.OTHER_CONDITIONS, [acts])
        lamps = (Lamp(name, self.fault_lamp.bulb_check_s) for name in self.aebs.status_lamps)
        dark = [lamp.off(PROMPT_S) for lamp in lamps]
        yield from _draws(ranges.FALSE_REACTION, [*self._passes_by(), *dark])
        yield from _draws(ranges.NO_THREAT, [check("r152/no-braking", trace="no-threat")])
        # With no override at all, each of these tests fails.
        ways = [[self.gives_way, self._in_service()]] if self.aebs.overrides else []
        yield from _draws(ranges.OVERRIDE, *ways)

    def failures(self) -> Iterator[PlannedTest]:
        lamp, vehicle, shown = self.fault_lamp, self.vehicle, self.shows_failure
        begun = [lamp.off(GLANCE_S), check("r152/no-braking", trace="failure")]
        signalled = [*begun, shown, self._kept(lamp, "failed"), self._bulb_checks("restarts")]
        signalled += [shown, self._in_service()]
        unharmed = [*begun, self._in_service()]
        unbreakable = any(vehicle.cannot_break(each, "silent") for each in get_args(MonitoredInput))
        yield from _draws(ranges.FAILURE, signalled, unharmed, hindered=unbreakable)
        yield from _draws(ranges.SLOT_FAILURE, [*begun, shown], unharmed, hindered=unbreakable)
        twice = [shown, self._kept(lamp, "deactivated"), shown]
        lasts = self._then_all_else([*twice, self._kept_on_tour(lamp, "failure")])
        yield _fixed(f"{ranges.LASTING}/failure", ["5.5.4", "5.1.4.1"], *lasts)

        unread = {"hindered": not vehicle.reads("radar_status", "aebs")}
        yield from _draws(ranges.SENSOR, signalled, **unread)
        for status in ranges.UNFIT:
            lasts = self._then_all_else([*twice, self._kept_on_tour(lamp, status)])
            yield _fixed(f"{ranges.LASTING}/{status}", ["5.5.4", "5.1.4.3"], *lasts, **unread)
        lamp = self.uncalibrated_lamp
        told = lamp.steady(GLANCE_S, SETTLED_S)
        yield from _draws(ranges.UNCALIBRATED, [told, self._kept(lamp, "uncalibrated")], **unread)
        kept = self._kept(lamp, "deactivated"), self._kept_on_tour(lamp, "uncalibrated")
        lasts = self._then_all_else([told, *kept])
        yield _fixed(f"{ranges.LASTING}/uncalibrated", ["5.1.4.1.2"], *lasts, **unread)

    def deactivation(self) -> Iterator[PlannedTest]:
        aebs, lamp, shown, works = self.aebs, self.off_lamp, self.shows_off, self._in_service()
        manual, towing = bool(aebs.off_presses), bool(aebs.automatic_deactivation)
        refused = {"forwards": [self._kept(lamp, "pressing", False), works], "backwards": [works]}
        for name, way in refused.items():
            yield _fixed(f"{ranges.REFUSAL}/{name}", ["5.4.1.4"], way, applies=manual)
        two_actions = aebs.off_presses >= self.edition.least_off_actions
        ways = [[lamp.off(ANSWER_S), works]] if two_actions else []
        yield from _draws(ranges.ONE_ACTION, *ways, applies=manual)
        back = [shown, lamp.off(ANSWER_S), self._bulb_checks("trips"), works]
        yield from _draws(ranges.REINSTATED, back, applies=manual)
        back = [lamp.off(SETTLED_S), shown, lamp.goes_off(ANSWER_S, SETTLED_S), works]
        yield from _draws(ranges.TOWING, back, applies=towing)
        for cause, applies in (("button", manual), ("towing", towing)):
            ends = self._kept_on_tour(lamp, cause), self._in_service("back")
            lasts = self._then_all_else(*([shown, end] for end in ends))
            yield _fixed(f"{ranges.LASTING}/{cause}", ["5.4.3"], *lasts, applies=applies)

    def aged(self) -> Iterator[PlannedTest]:
        threats = ranges.THREATS_A_TRIP
        checks = [self._bulb_checks("key-cycles")]
        checks += [self._in_service(f"threat-{number + 1}") for number in range(threats)]
        checks += [self.gives_way] * (threats // ranges.OVERRIDE_EVERY) * bool(self.aebs.overrides)
        yield from _draws(ranges.AGED, *self._then_all_else(checks))


def _is_steady(scenario: Scenario) -> bool:
    return tuple(scenario.tolerance_kmh or ()) == ranges.PASSING_TOLERANCE_KMH
