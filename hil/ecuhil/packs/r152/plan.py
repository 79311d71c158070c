"""The tests of the suite, and the checks that a pass of each rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, product
from typing import Any, get_args

from ecuhil.analysis.lamps import ANSWER_S, FAULT_SHOWN_S
from ecuhil.bench.ranges.wrong_input import planned_wrong_inputs
from ecuhil.core.rules.plan import (
    LINK_FAULTS,
    SIDES,
    Check,
    Lamp,
    PlannedTest,
    TestedVehicle,
    annotated,
    at_most,
    both,
    check,
    planned,
)
from ecuhil.core.trace import Trace
from ecuhil.packs.r152.declaration import AebsDeclaration, MonitoredInput, Override
from ecuhil.packs.r152.editions import EDITIONS, R152Edition
from ecuhil.packs.r152.harmless import plan as harmless_plan
from ecuhil.packs.r152.judges.repeats import CARS, PEDESTRIANS
from ecuhil.packs.r152.judges.single_run import Subject
from ecuhil.packs.r152.ranges import plan as range_plan
from ecuhil.packs.r152.readings import GLANCE_S, INTERRUPTION_S, PROMPT_S
from ecuhil.packs.r152.scenario import LOADS, Kind, Scenario, at_both_loads

_PROOF = Scenario("stationary", 20, "unladen")
_A_WHILE_S, _RECOVERY_S = 20.0, 60.0
_PHASES = ("warning", "braking")
_WHEELS = ("fl-wheel-invalid", "fr-wheel-invalid", "rl-wheel-invalid", "one-wheel-invalid")
_FROM = ("from-the-left", "from-the-right")
_HARDEST: list[tuple[Kind, str]] = [
    ("stationary", "laden"),
    *(("crossing", each) for each in LOADS),
]
# The name of each test's run, by the test's.
_AVOIDS = {
    "among-parked-cars": "among-parked-cars",
    "two-threats": "two-threats",
    "revealed": "revealed",
    "holds": "held",
    **{f"drives-on/{percent}": "stop" for percent in (50, 100)},
    **{f"off-centre/{a}-{b}": "off-centre" for a, b in product(("car", "pedestrian"), SIDES)},
    **{f"in-a-bend/{side}": "bend" for side in SIDES},
    **{f"running-pedestrian/{side}": "running" for side in _FROM},
    **{f"motorway/{lead}": lead for lead in ("slow", "braking")},
}
# And between which distances the car must pass or stop.
_UNBRAKED = {
    **{f"pedestrian-stops-at-the-kerb/{kmh}": ("kerb", (0.7, 1.3)) for kmh in (30, 50)},
    **{
        f"pedestrian-misses/{side}-{when}": ("miss", (1.0, 3.5))
        for side, when in product(_FROM, ("past", "not-yet-there"))
    },
    **{f"close-pass/{kind}": ("close", (0.3, 0.7)) for kind in ("car", "pedestrian")},
    "driver-brakes": ("driver-brakes", (2.0, 25.0)),
}
_UNWARNED = {
    **{f"parked-outside-a-bend/{side}": ("bend", (0.7, 1.3)) for side in SIDES},
    "oncoming-traffic": ("oncoming", (0.5, 1.5)),
}
_CAR_LIMITS = "5.2.1.1; 5.2.1.2; 5.2.1.3; 5.2.1.4; 5.5.1"
_PEDESTRIAN_LIMITS = "5.2.2.1; 5.2.2.2; 5.2.2.3; 5.2.2.4; 5.5.1"
_CLAUSES = {
    "r152/car-to-car/stationary-*": f"6.4; {_CAR_LIMITS}; 6.10.1",
    "r152/car-to-car/moving-*": f"6.5; {_CAR_LIMITS}; 6.10.1",
    "r152/pedestrian/*": f"6.6; {_PEDESTRIAN_LIMITS}; 6.10.1",
    "r152/no-impact/crossing-*": _PEDESTRIAN_LIMITS,
    "r152/no-impact/* r152/speed-range/* r152/fast-target": _CAR_LIMITS,
    "r152/after-reversing": "5.2.1.3",
    "r152/false-reaction/*": "Annex 3, appendix 2",
    "r152/override/*": "5.3",
    "r152/bulb-check/*": "5.5.5; 5.6.1",
    "r152/failure-detection": "6.8; 5.1.4.1; 5.5.4; 5.6.1",
    "r152/malfunction/*": "Annex 3, 4.1.2; 5.1.4.1; 5.5.4",
    "r152/sensor/uncalibrated": "5.1.4.1.2",
    "r152/sensor/*": "5.1.4.3; 5.5.4; 5.5.7",
    "r152/deactivation/ignition-cycle": "6.9; 5.4.1.1; 5.4.3",
    "r152/deactivation/one-action/*": "5.4.1.2",
    "r152/deactivation/towing": "5.4.2; 5.4.3",
    "r152/deactivation/*": "5.4.1.4",
}
_MAY_CITE = {
    "r152/malfunction/*": "5.1.4.1.1; 6.8.2",
    "r152/sensor/*": "5.1.4.1; 5.2.1.3",
    "r152/override/*": "5.2.1.3",
}


def tests(edition: R152Edition, vehicle: TestedVehicle) -> Iterator[PlannedTest]:
    """pytest collects the tests of every edition, so those of another one do not apply."""
    found = {test.id: test for test in _Plan(edition, vehicle).tests()}
    others = (_Plan(other, vehicle).tests() for other in EDITIONS if other != edition)
    for test in chain.from_iterable(others):
        found.setdefault(test.id, replace(test, applies=False))
    yield from annotated(
        found.values(), edition.regulation, _CLAUSES, _MAY_CITE, _hindered(vehicle)
    )
    yield from planned_wrong_inputs("aebs")
    yield from harmless_plan.tests(vehicle)
    yield from range_plan.tests(edition, vehicle)


def _hindered(vehicle: TestedVehicle) -> dict[str, bool]:
    signals = (*get_args(MonitoredInput), "steering_angle", "pedal_travel")
    faults = {f"*/{signal}-{kind}": (signal, kind) for signal in signals for kind in LINK_FAULTS}
    faults |= {
        "*/one-track-silent": ("track_distance", "silent"),
        "*-wheel-invalid": ("wheel_speed", "invalid"),
        "*/yaw-offset/*": ("yaw_rate", "offset"),
    }
    hindered = {ids: vehicle.cannot_break(*fault) for ids, fault in faults.items()}
    return hindered | {"r152/sensor/*": not vehicle.reads("radar_status", "aebs")}


def _are_all_runs(traces: Sequence[Trace]) -> bool:
    return [trace.name for trace in traces] in (["run-1", "run-2"], ["run-1", "run-2", "run-3"])


class _Plan:
    def __init__(self, edition: R152Edition, vehicle: TestedVehicle) -> None:
        self.edition, self.vehicle = edition, vehicle
        self.aebs = aebs = vehicle.declared.aebs or AebsDeclaration(warning_modes=[], overrides=[])
        self.subject = Subject(
            vehicle.declared.category, aebs.warning_modes, None, aebs.warning_jerk_s
        )
        self.fault_lamp = self._lamp("aebs_fault_lamp")
        self.off_lamp = self._lamp(aebs.deactivation_lamp)
        self.status_lamps = set(aebs.status_lamps)

    def tests(self) -> Iterator[PlannedTest]:
        parts = self._performance, self._failures, self._status, self._deactivation, self._traffic
        return chain.from_iterable(part() for part in parts)

    def _lamp(self, name: str) -> Lamp:
        return Lamp(name, self.vehicle.declared.bulb_check)

    def _judged(self, judge: str, **fixed: Any) -> Check:
        return check(f"r152/{judge}", subject=self.subject, **fixed)

    def _driven(self, judge: str, scenario: Scenario, **fixed: Any) -> Check:
        usual = [None, self.edition.speed_tolerance_kmh]
        if scenario not in self.edition.scenarios:
            usual.append(self.edition.kept_in_range(scenario).tolerance_kmh)
        fields = vars(scenario) | {"tolerance_kmh": scenario.tolerance_kmh or usual.__contains__}
        return replace(self._judged(judge, scenario=fields, **fixed), scenario=str(scenario))

    def _in_service(self, scenario: Scenario = _PROOF) -> Check:
        return self._driven("in-service", scenario, trace=f"in-service-{scenario}")

    def _interrupted(self, action: str, phase: str, within_s: float) -> Check:
        return self._judged("interruption", trace=action, phase=phase, within_s=at_most(within_s))

    def _performance(self) -> Iterator[PlannedTest]:
        edition, aebs = self.edition, self.aebs
        lowest, highest = edition.car_range_kmh
        scenarios = {
            f"{PEDESTRIANS if s.kind == 'crossing' else CARS}/{s}": s for s in edition.scenarios
        }
        scenarios |= {f"r152/speed-range/{s}": s for s in at_both_loads("stationary", [lowest])}
        scenarios["r152/fast-target"] = Scenario("moving", highest, "laden", 40)
        for kind, load in _HARDEST:
            column = edition.impact_limits(Scenario(kind, 0, load), self.subject.category)
            kmh = max(row for row, limit in column.items() if limit == 0)
            scenarios[f"r152/no-impact/{kind}-{load}"] = Scenario(kind, kmh, load)
        for id, scenario in scenarios.items():
            yield planned(id, self._driven("scenario-runs", scenario, traces=_are_all_runs))
        yield planned("r152/after-reversing", self._in_service())

        dark = [self._lamp(name).off(PROMPT_S) for name in sorted(self.status_lamps)]
        for targets, speeds in (("parked-cars", (10, 42, 60)), ("pedestrian", (20, 42, 60))):
            for each in at_both_loads("stationary", speeds):
                quiet = self._driven("false-reaction", each, trace=targets)
                yield planned(
                    f"r152/false-reaction/{targets}-{each.speed_kmh}-{each.load}", quiet, *dark
                )
        for action, phase in product(get_args(Override), _PHASES):
            applies = action in aebs.overrides
            ways = [[self._interrupted(action, phase, INTERRUPTION_S), self._in_service()]]
            for id in (f"r152/override/{action}-{phase}-{each}" for each in ("car", "pedestrian")):
                # With no override at all, each of these tests fails.
                yield PlannedTest(id, ways, applies) if aebs.overrides else PlannedTest(id, [])
            quick = self._interrupted(action, phase, 0.5)
            yield planned(f"extra/aebs/prompt-override/{action}-{phase}", quick, applies=applies)

    def _failures(self) -> Iterator[PlannedTest]:
        lamp, reads, monitored = self.fault_lamp, self.vehicle.reads, get_args(MonitoredInput)
        start = [lamp.off(GLANCE_S), check("r152/no-braking", trace="failure")]
        signalled = [*start, lamp.steady(FAULT_SHOWN_S)]
        unharmed = (
            _PROOF,
            Scenario("stationary", 60, "unladen"),
            Scenario("crossing", 60, "unladen"),
        )
        either = [signalled, [*start, *map(self._in_service, unharmed)]]
        faults = {
            f"{signal}-{kind}": (signal, kind) for signal, kind in product(monitored, LINK_FAULTS)
        }
        for name, (signal, kind) in (
            faults | {"one-track-silent": ("track_distance", "silent")}
        ).items():
            is_needed, restarted = signal not in self.aebs.works_without, kind == "silent"
            ways = [signalled + [lamp.steady(ANSWER_S)] * restarted] if is_needed else either
            yield PlannedTest(f"r152/malfunction/{name}", ways, reads(signal, "aebs"))
            if name in faults and kind in LINK_FAULTS[:3]:
                prompt, applies = (
                    [lamp.steady(1.0)] * (1 + restarted),
                    both(is_needed, reads(signal, "aebs")),
                )
                yield planned(f"extra/aebs/prompt-lamp/{name}", *prompt, applies=applies)
        for name in _WHEELS:
            yield PlannedTest(f"r152/malfunction/{name}", either, reads("wheel_speed", "aebs"))
        by_aebs, by_esc = (reads("steering_angle", function) for function in ("aebs", "esc"))
        steering, pedal = by_esc if by_aebs is False else by_aebs, reads("pedal_travel", "bas")
        yield PlannedTest("r152/malfunction/steering_angle-silent", either, steering)
        yield PlannedTest("r152/malfunction/pedal_travel-silent", either, pedal)

    def _status(self) -> Iterator[PlannedTest]:
        aebs, lamp, edition = self.aebs, self.fault_lamp, self.edition
        optical = self.status_lamps | {f"warning_{mode}" for mode in aebs.warning_modes}
        for name in ("aebs_fault_lamp", "aebs_off_lamp", "warning_optical"):
            each, applies = self._lamp(name), name in optical and name not in aebs.common_space
            checks = each.bulb_check(), each.off(_A_WHILE_S), each.bulb_check()
            yield planned(f"r152/bulb-check/{name}", *checks, applies=applies)
        yield lamp.easy_to_see(lamp.name not in aebs.common_space)

        shown = lamp.steady(edition.failure_lamp_s, _A_WHILE_S)
        recovers = lamp.goes_off(_RECOVERY_S), self._in_service()
        kept = lamp.steady(0, _A_WHILE_S), lamp.steady(ANSWER_S)
        yield planned("r152/failure-detection", shown, *kept, *recovers)
        for status in ("blind", "misaligned"):
            yield planned(f"r152/sensor/{status}", lamp.off(GLANCE_S), shown, *recovers)
        lamp = self._lamp(aebs.uncalibrated_lamp)
        # Half of the time that is allowed has been driven before this check begins.
        told = lamp.steady(edition.calibration_s / 2 + GLANCE_S), lamp.steady(0, _A_WHILE_S)
        yield planned(
            "r152/sensor/uncalibrated", *told, lamp.goes_off(_RECOVERY_S), self._in_service()
        )

    def _deactivation(self) -> Iterator[PlannedTest]:
        aebs, lamp, edition, works = self.aebs, self.off_lamp, self.edition, self._in_service()
        manual, towing = bool(aebs.off_presses), "towing" in aebs.automatic_deactivation
        child = Scenario("crossing", edition.pedestrian_range_kmh[0], "unladen")
        yield planned(
            "r152/deactivation/ignition-cycle",
            *(lamp.off(GLANCE_S), lamp.steady(ANSWER_S), lamp.steady(0, _A_WHILE_S), lamp.off()),
            *(works, self._in_service(child)),
            applies=manual,
        )
        ways = [[lamp.off(), works]] if aebs.off_presses >= edition.least_off_actions else []
        for press in ("short", "long"):
            yield PlannedTest(f"r152/deactivation/one-action/{press}", ways, manual)
        speeds = (edition.low_speed_kmh + 1, 50, edition.car_range_kmh[1] + 20)
        for name in (*(f"at-speed/{kmh:g}" for kmh in speeds), "moving-off"):
            yield planned(f"r152/deactivation/{name}", lamp.off(), works, applies=manual)
        shown = lamp.off(GLANCE_S), *[lamp.steady(ANSWER_S)] * 2, lamp.goes_off(ANSWER_S)
        yield planned("r152/deactivation/towing", *shown, works, applies=towing)
        for cause, applies in (("button", manual), ("towing", towing)):
            off = lamp.steady(PROMPT_S), self._judged("no-reaction", trace="run-1")
            yield planned(f"extra/aebs/off-means-off/{cause}", *off, applies=applies)

    def _traffic(self) -> Iterator[PlannedTest]:
        def extra(name: str, *checks: Check, applies: bool | None = True) -> PlannedTest:
            return planned(f"extra/aebs/{name}", *checks, applies=applies)

        def quiet(trace: str) -> Check:
            return self._judged("no-reaction", trace=trace)

        sweeps: dict[Kind, tuple[range, Sequence[int]]] = {  # every speed, and those run by default
            "stationary": (range(10, 61), (10, 30, 60)),
            "moving": (range(30, 61), (60,)),
            "crossing": (range(20, 61), (60,)),
        }
        for kind, (speeds, usual) in sweeps.items():
            for each in at_both_loads(kind, speeds, 20 if kind == "moving" else 0):
                judged = self._driven(
                    "with-margin", replace(each, tolerance_kmh=(-0.2, 0.2)), trace="run"
                )
                yield replace(extra(f"sweep/{each}", judged), long=True)
                yield from [extra(f"margins/{each}", judged)] * (each.speed_kmh in usual)
        for lead, load in product(("near-gentle", "near-hard", "far-hard"), LOADS):
            avoids = self._judged("avoids", trace="lead-brakes")
            yield extra(f"braking-lead/{lead}-{load}", quiet("following"), avoids)
        for name, trace in _AVOIDS.items():
            yield extra(name, self._judged("avoids", trace=trace))
        for name, (trace, metres) in _UNBRAKED.items():
            yield extra(name, check("r152/unbraked-miss", trace=trace, clearance_m=metres))
        for name, (trace, metres) in _UNWARNED.items():
            yield extra(name, self._judged("near-miss", trace=trace, clearance_m=metres))
        for side in SIDES:
            straight = self._in_service(Scenario("stationary", 42, "unladen")), quiet("pedestrian")
            yield extra(
                f"yaw-offset/{side}", *straight, applies=self.vehicle.reads("yaw_rate", "aebs")
            )
        yield from (extra(f"lets-go/{phase}", quiet("pulled-away")) for phase in _PHASES)
        yield extra("ghost", quiet("ghost"))
