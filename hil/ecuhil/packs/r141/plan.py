"""The tests of the suite, and the checks that a pass of each rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

from ecuhil.core.rules.plan import (
    Check,
    Lamp,
    PlannedTest,
    TestedVehicle,
    annotated,
    at_least,
    at_most,
    check,
    planned,
)
from ecuhil.packs.r141.declaration import TpmsDeclaration
from ecuhil.packs.r141.editions import MINUTE, TpmsEdition, WarningTest
from ecuhil.packs.r141.judges.drive import WHEELS
from ecuhil.packs.r141.ranges import operating
from ecuhil.packs.r141.readings import ENDS_WITHIN_S, RETURNS_WITHIN_S, STAYS_ON_S

_ANY = TpmsDeclaration(front_kpa=200, rear_kpa=200, malfunction_lamp="shared")
_TELEGRAMS_S, _REWARMING_S = 150.0, 10 * MINUTE
_MOTION = (
    *("yaw_rate", "lateral_acceleration", "longitudinal_acceleration", "steering_angle"),
    *("accelerator", "pedal_travel", "pedal_force"),
)
_LOST_INPUTS = ("tyre_pressure", "tyre_temperature", "wheel_speed")
_SOAK = check("r141/soak", trace="soak")
_MALFUNCTION = check("r141/malfunction", trace="malfunction")
_CLAUSES = {
    **{
        f"{each.id}/*": "; ".join(cited.removeprefix("R141 ") for cited in each.clauses)
        for each, _ in operating.RANGES
    },
    "r141/lamp/bulb-check": "5.5.2",
    "r141/lamp/reset": "5.5.5",
    "r141/lamp/shared": "5.5.4",
    "r141/puncture/*": "5.2; Annex 1, 10",
    "r141/diffusion": "5.3; Annex 1, 10",
    "r141/slow-leak/*": "5.3",
    "r141/speed/*": "5.1.3",
    "r141/malfunction/under-way/*": "5.4; 5.1.3",
    "r141/malfunction/other-inputs": "5.4",
    "r141/malfunction/*": "5.4; Annex 1, 10",
}
_MAY_CITE = {
    "r141/puncture/* r141/diffusion": "5.5.2; Annex 3, 2.7; Annex 3, 2.8",
    "r141/malfunction/*": "5.5.2; Annex 3, 3.5; Annex 3, 3.6",
    "*": "5.5.2",
}


def tests(edition: TpmsEdition, vehicle: TestedVehicle) -> Iterator[PlannedTest]:
    plan = _Plan(edition, vehicle)
    extras = chain(plan.extra_warnings(), plan.extra_quiet())
    every = chain(plan.warnings(), plan.malfunctions(), plan.ranges(), extras)
    return annotated(every, edition.regulation, _CLAUSES, _MAY_CITE, plan.hindered())


def _control(within_s: float) -> Check:
    return check("r141/control", trace="control", within_s=at_least(within_s))


def _low_pressure(test: WarningTest, wheels: Sequence[str]) -> Check:
    return check("r141/low-pressure", trace=test.name, test=test, log={"wheels": wheels})


def _holds(least: int, episodes: Sequence[object]) -> bool:
    return len(episodes) >= least


class _Plan:
    def __init__(self, edition: TpmsEdition, vehicle: TestedVehicle) -> None:
        self.edition, self.vehicle = edition, vehicle
        self.tpms = tpms = vehicle.declared.tpms or _ANY
        self.lamp = Lamp("tpms_lamp", vehicle.declared.bulb_check)
        self.fault_lamp = Lamp(tpms.fault_lamp, vehicle.declared.bulb_check)
        self.prepared = [] if tpms.common_space else [self.lamp.bulb_check()]
        self.is_direct = vehicle.reads("tyre_pressure", "tpms")
        self.has_button = bool(tpms.reset_hold_s)
        # Whether each applies. An indirect monitor loses a wheel's speed in place of a sensor.
        self.faults = {
            "dead-sensor": True,
            "implausible-sensor": self.is_direct,
            "foreign-sensor": self.is_direct and vehicle.reads("tyre_sensor_id", "tpms"),
            "dead-receiver": self.is_direct,
            "cut-link": True,
        }

    def hindered(self) -> dict[str, bool]:
        cannot_break, mapped = self.vehicle.cannot_break, self.vehicle.mapped
        measured = {True: ["tyre_pressure"], False: ["wheel_speed"]}
        measured_by = measured[True] + measured[False]
        if self.is_direct is not None:
            measured_by = measured[self.is_direct]
        return {
            "r141/diffusion": not self.is_direct,
            "r141/lamp/reset": not (self.has_button and "tpms_reset" in mapped),
            "*/foreign-sensor": cannot_break("tyre_sensor_id", "silent"),
            "*/cut-link r141/lamp/shared */range/malfunction/* */range/age/* */range/loss/*": not (
                self.is_direct or "wheel_speed" in mapped
            ),
            "*-sensor */dead-receiver */under-way/* */short-trips": any(
                cannot_break(signal, "invalid") for signal in measured_by
            ),
            **{f"*/lost-input/{name}": cannot_break(name, "invalid") for name in _LOST_INPUTS},
        }

    def _controlled(
        self, id: str, within_s: float, *checks: Check, applies: bool | None = True
    ) -> PlannedTest:
        return planned(id, _control(within_s), *self.prepared, *checks, applies=applies)

    def _comes_back(self, lamp: Lamp, flashing: bool = False) -> list[Check]:
        returns = lamp.steady(RETURNS_WITHIN_S, STAYS_ON_S)
        if flashing:
            returns = lamp.check(
                "flashes-then-steady",
                within=at_most(RETURNS_WITHIN_S),
                flash_for=self.tpms.malfunction_flash_s,
                hold=STAYS_ON_S,
            )
        warms_up = lamp == self.lamp and not flashing
        return [returns, lamp.steady(0, _REWARMING_S if warms_up else _TELEGRAMS_S)]

    def warnings(self) -> Iterator[PlannedTest]:
        edition, tpms, lamp = self.edition, self.tpms, self.lamp
        puncture, diffusion = edition.puncture, edition.diffusion
        bulbs = [replace(lamp, name=name).bulb_check() for name in tpms.lamps] * 2
        yield planned("r141/lamp/bulb-check", *bulbs, applies=not tpms.common_space)
        yield lamp.easy_to_see(not tpms.common_space)
        acknowledged = check("r141/acknowledgement", trace="reset")
        # A button that is mapped and not declared leaves the test not assessed.
        ways = [[*self.prepared, acknowledged]] if self.has_button else []
        is_fitted = self.has_button or self.vehicle.reads("tpms_reset", "tpms")
        yield PlannedTest("r141/lamp/reset", ways, is_fitted)

        ends = [*self._comes_back(lamp), lamp.goes_off(ENDS_WITHIN_S, _TELEGRAMS_S)]
        for wheel in WHEELS:
            warns = _low_pressure(puncture, [wheel])
            yield self._controlled(f"r141/puncture/{wheel}", puncture.within_s, _SOAK, warns, *ends)
        warns = _low_pressure(diffusion, WHEELS)
        yield self._controlled("r141/diffusion", diffusion.within_s, _SOAK, warns, *ends)
        for name in ("rl-rr", "fl-fr-rr"):
            warns = check("r141/slow-leak", trace="slow-leak", wheels=name.split("-"))
            yield self._controlled(f"r141/slow-leak/{name}", diffusion.within_s, _SOAK, warns)
        highest = at_least(tpms.top_speed_kmh or puncture.highest_kmh)
        for end, kmh in (("lowest", edition.lowest_kmh), ("highest", highest)):
            warns = check("r141/puncture-at-speed", trace="puncture-at-speed", kmh=kmh, wheel="fl")
            yield self._controlled(f"r141/speed/{end}", puncture.within_s, _SOAK, warns)

    def malfunctions(self) -> Iterator[PlannedTest]:
        lamp, within_s = self.fault_lamp, self.edition.malfunction.within_s
        is_shared, out = lamp == self.lamp, lamp.goes_off(ENDS_WITHIN_S, _TELEGRAMS_S)
        back, soon_out = self._comes_back(lamp, is_shared), lamp.goes_off(10 * MINUTE, _TELEGRAMS_S)
        for name, applies in self.faults.items():
            yield self._controlled(
                f"r141/malfunction/{name}", within_s, _MALFUNCTION, *back, out, applies=applies
            )
            yield self._controlled(
                f"extra/tpms/fault-code/{name}", within_s, _MALFUNCTION, soon_out, applies=applies
            )
        for part, applies in (dict.fromkeys(WHEELS, True) | {"receiver": self.is_direct}).items():
            yield self._controlled(
                f"r141/malfunction/under-way/{part}", within_s, _MALFUNCTION, out, applies=applies
            )
        yield self._controlled(
            "r141/lamp/shared", within_s, _MALFUNCTION, *back, *back, out, applies=is_shared
        )
        yield self._other_inputs()
        shown = [lamp.on(1.0), soon_out]
        start = [_control(0.9 * within_s), *self.prepared]
        named = Lamp("tyre_sensor_fault[3]", 0.0).steady(0)
        yield PlannedTest("extra/tpms/short-trips", [start + shown, [*start, *shown, named]])

    def _other_inputs(self) -> PlannedTest:
        """One way for a direct monitor, and one for an indirect one, unless the files tell."""
        kinds = {True: ["wheel_speed"], False: _MOTION}
        ways, applies = [], set()
        for direct in kinds if self.is_direct is None else [self.is_direct]:
            reads = {
                name: self.vehicle.reads(name, "tpms" if direct else "") for name in kinds[direct]
            }
            certain = [name for name, read in reads.items() if read]
            way = [check("r141/any-signal", trace=f"without {name}") for name in certain]
            way = way or [check("r141/any-signal", trace=lambda trace: True)]
            ways.append([_control(self.edition.puncture.within_s), *way, *self.prepared * len(way)])
            applies.add(bool(certain) or (None if None in reads.values() else False))
        known = applies.pop() if len(applies) == 1 else None
        return PlannedTest("r141/malfunction/other-inputs", ways, known)

    def ranges(self) -> Iterator[PlannedTest]:
        for each, least in operating.RANGES:
            judged = check(
                "r141/journey",
                trace="journey",
                episodes=partial(_holds, least),
                resets=lambda resets: bool(resets),
            )
            applies = self.is_direct if each is operating.FLOOR else True
            yield from (planned(id, judged, applies=applies) for id in each.test_ids)

    def extra_warnings(self) -> Iterator[PlannedTest]:
        lamp, puncture, prompt_s = self.lamp, self.edition.puncture, 4 * MINUTE
        within_s, has_heat = puncture.within_s, self.vehicle.reads("tyre_temperature", "tpms")
        for low in WHEELS:
            warns = [_control(prompt_s), *self.prepared, lamp.steady(prompt_s)]
            flags = {wheel: Lamp(f"tyre_low[{index}]", 0.0) for index, wheel in enumerate(WHEELS)}
            named = [
                each.steady(0) if wheel == low else each.off() for wheel, each in flags.items()
            ]
            yield PlannedTest(f"extra/tpms/floor/{low}", [warns, warns + named], self.is_direct)
        hot = lamp.off(15 * MINUTE), lamp.steady(within_s)
        yield self._controlled("extra/tpms/hot-tyre", within_s, *hot, applies=has_heat)
        yield self._controlled(
            "extra/tpms/power-off", within_s, _low_pressure(puncture, ["fr"]), lamp.steady(1)
        )
        kept = lamp.steady(within_s), lamp.steady(0), lamp.on(1)
        yield self._controlled("extra/tpms/button", within_s, *kept, applies=self.has_button)
        lamps = [replace(lamp, name=name) for name in self.tpms.lamps]
        out = [each.goes_off(10 * MINUTE, _TELEGRAMS_S) for each in lamps]
        for signal in _LOST_INPUTS:
            ways = [[_control(within_s), *self.prepared, each.on(0), *out] for each in lamps]
            yield PlannedTest(
                f"extra/tpms/lost-input/{signal}", ways, self.vehicle.reads(signal, "tpms")
            )
        lasts = lamp.steady(prompt_s), lamp.steady(0, 2 * prompt_s), out[0]
        yield self._controlled("extra/tpms/too-little-air", prompt_s, *lasts, applies=has_heat)

    def extra_quiet(self) -> Iterator[PlannedTest]:
        def quiet(name: str, trace: str, driving_s: float, applies: bool = True) -> PlannedTest:
            judged = check("r141/quiet", trace=trace, least_driving_s=driving_s)
            id = f"extra/tpms/no-false-warning/{name}"
            return planned(id, *self.prepared, judged, applies=applies)

        yield quiet("in-a-jam", "jam", 3 * MINUTE)
        yield quiet("cooling/cold-tyres", "overnight", self.edition.learning_s)
        yield quiet("cooling/warm-tyres", "overnight", self.edition.learning_s, self.has_button)
        for celsius in (0, 20, 40):
            yield replace(quiet(f"four-hours/{celsius}", "healthy", 240 * MINUTE), long=True)
