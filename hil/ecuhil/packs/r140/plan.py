"""The tests of the suite, and the checks that a pass of each rests on."""

from collections.abc import Callable, Iterator
from itertools import chain, product
from math import inf

from ecuhil.analysis.lamps import FAULT_SHOWN_S
from ecuhil.bench.ranges.wrong_input import planned_wrong_inputs
from ecuhil.core.rules.plan import (
    LINK_FAULTS,
    SIDES,
    Arguments,
    Check,
    Lamp,
    PlannedTest,
    TestedVehicle,
    annotated,
    at_least,
    check,
    planned,
)
from ecuhil.packs.r140 import readings
from ecuhil.packs.r140.accelerometer import MOUNTING
from ecuhil.packs.r140.declaration import EscDeclaration
from ecuhil.packs.r140.editions import EscEdition
from ecuhil.packs.r140.judges import pattern
from ecuhil.packs.r140.judges.interventions import ABS, Phase
from ecuhil.packs.r140.judges.run import G
from ecuhil.packs.r140.judges.series import Criteria, Series
from ecuhil.packs.r140.ranges.plan import lamp_answers, range_tests

_SENSORS = ("yaw_rate", "lateral_acceleration", "steering_angle")
# The input that each fault strikes, by the fault's name.
_OF_A_LINK = {
    f"{signal.replace('_', '-')}-{kind}": signal
    for signal, kind in product((*_SENSORS, "wheel_speed"), LINK_FAULTS)
} | {"one-wheel-invalid": "wheel_speed"}
_OF_A_SENSOR = {
    f"{signal.replace('_', '-')}-{kind}": signal
    for signal, kind in product(_SENSORS, ("frozen", "flipped", "offset"))
} | {"one-wheel-frozen": "wheel_speed"}

_COASTING = Phase("coasting", ("accelerator",), -inf, readings.RELEASED_PERCENT)
_IN_ABS = Phase("in_abs", ABS, 0.5, inf, Phase("stamping", ("pedal_force",), 450.0, inf))
_SKIDS = {
    "oversteer/coasting": _COASTING,
    "oversteer/accelerating": Phase("accelerating", ("accelerator",), 25.0, inf),
    "oversteer/braking": Phase("braking", ("pedal_force",), 10.0, inf),
    "oversteer/in-abs": _IN_ABS,
    "mirrored/in-abs": _IN_ABS,
    "after-reversing": _COASTING,
}
_CLAUSES = {
    "r140/slowly-increasing-steer": "9.6",
    "r140/sine-with-dwell/*": "7.1; 7.2; 7.3; 9.9",
    "r140/esc-on-and-off/*": "Annex 5",
    "r140/*/in-abs": "6.3",
    "r140/oversteer/*": "2.7.2; 6.2",
    "r140/understeer r140/mirrored/understeer": "2.7.2",
    "r140/after-* r140/just-above-20": "6.2",
    "r140/engine-torque": "2.7.5",
    "r140/each-wheel": "2.7.1; 6.1",
    "r140/lamp/bulb-check": "9.2; 7.4.1.3",
    "r140/lamp/off-lamp-bulb-check": "9.2; 7.6.2.3",
    "r140/lamp/intervention": "7.4.4",
    "r140/lamp/wheel/* r140/malfunction-while-driving": "7.4.1.2",
    "r140/malfunction/*": "9.10; 7.4",
    "r140/off-switch/lamp": "9.3; 7.5.1; 7.6.2",
    "r140/off-switch/restored": "7.5.1",
}
_MAY_CITE = {
    "r140/after-repair r140/lamp/wheel/* r140/malfunction-while-driving": "7.4.1.2; 7.4.1.4",
    "r140/malfunction/*": "7.4.1.2; 9.10.2; 9.10.3; 9.10.4",
    "r140/off-switch/*": "7.6.2.2",
}


def tests(edition: EscEdition, vehicle: TestedVehicle) -> Iterator[PlannedTest]:
    faults = {
        f"*/{name}": (signal, name.rpartition("-")[2])
        for name, signal in (_OF_A_LINK | _OF_A_SENSOR).items()
    } | {
        "r140/lamp/wheel/*": ("wheel_speed", "invalid"),
        "*/banked-road/*": ("lateral_acceleration", "offset"),
        **{f"*/offset-on-a-straight/{signal}": (signal, "offset") for signal in _SENSORS},
    }
    hindered = {ids: vehicle.cannot_break(*fault) for ids, fault in faults.items()}
    parts = _performance(edition), _function(edition), _lamps(vehicle), _extra(edition, vehicle)
    yield from annotated(chain(*parts), edition.regulation, _CLAUSES, _MAY_CITE, hindered)
    yield from range_tests(edition, vehicle)
    yield from planned_wrong_inputs("esc")


def _whole_series(edition: EscEdition, side: str) -> Callable[[Series], bool]:
    def is_whole(series: Series) -> bool:
        runs = [(amplitude, trace.name) for amplitude, trace in series.runs]
        due = [(each, f"{side}-{each:g}") for each in pattern.amplitudes(edition, series.a_deg)]
        return runs == due and series.mounting.model_dump() == MOUNTING.model_dump()

    return is_whole


def _performance(edition: EscEdition) -> Iterator[PlannedTest]:
    angle_a = check("r140/angle-a", mounting=MOUNTING.model_dump())
    yield planned("r140/slowly-increasing-steer", angle_a)
    for side in SIDES:
        whole, margins = _whole_series(edition, side), Criteria(15.0, 10.0, 2.2, "extra")
        yield planned(f"r140/sine-with-dwell/{side}", check("r140/sine-with-dwell", series=whole))
        yield planned(f"r140/esc-on-and-off/{side}", check("r140/on-and-off", on=whole, off=whole))
        with_margin = check("r140/performance", series=whole, criteria=margins, whole_test=False)
        yield planned(f"extra/esc/margins/{side}", with_margin)


def _acts(trace: str, phase: Phase) -> Check:
    return check("r140/acts", trace=trace, phase=phase)


def _skid(acts: Check, on: str = "esc-on") -> list[Check]:
    limited = check("r140/limits-oversteer", on=on, off="esc-off")
    return [acts, limited, check("r140/prevents-a-spin", trace=on)]


def _tightens(least: float) -> Check:
    return check("r140/limits-understeer", on="esc-on", off="esc-off", least=at_least(least))


def _is_near_top_speed(given: Arguments) -> bool:
    phase, start_kmh = given["phase"], given["trace"].values("speed", "km/h")[0]
    return bool(phase.channels == ("speed",) and phase.least >= 0.8 * start_kmh)


def _function(edition: EscEdition) -> Iterator[PlannedTest]:
    for name, phase in _SKIDS.items():
        yield planned(f"r140/{name}", *_skid(_acts("esc-on", phase)))
    fast = Check(
        "r140/acts", {"trace": "esc-on", "phase": {"name": "near_top_speed"}}, _is_near_top_speed
    )
    yield planned("r140/oversteer/fast", *_skid(fast))
    for name in ("understeer", "mirrored/understeer"):
        yield planned(f"r140/{name}", check("r140/turns-it-in", trace="esc-on"), _tightens(1.01))
    least = edition.least_active_kmh
    yield planned("r140/just-above-20", _acts("slow-bend", _between(least, least + 1)))
    yield planned("r140/engine-torque", check("r140/cuts-torque", trace="accelerating"))
    runs = [f"{manoeuvre}-{side}" for manoeuvre, side in product(("swerve", "bend"), SIDES)]
    yield planned("r140/each-wheel", check("r140/brakes-each-wheel", traces=runs))


def _between(low_kmh: float, high_kmh: float) -> Phase:
    return Phase(f"at_{low_kmh:g}_to_{high_kmh:g}_kmh", ("speed",), low_kmh, high_kmh)


def _lamps(vehicle: TestedVehicle) -> Iterator[PlannedTest]:
    esc = vehicle.declared.esc or EscDeclaration()
    lamp, off_lamp = (Lamp(n, vehicle.declared.bulb_check) for n in ("esc_lamp", "esc_off_lamp"))
    has_switch, has_bulb = bool(esc.off_switch_hold_s), "esc_lamp" not in esc.common_space
    twice = [lamp.bulb_check()] * 2
    yield planned("r140/lamp/bulb-check", *twice, lamp.stays(False), applies=has_bulb)
    yield lamp.easy_to_see(has_bulb)
    yield planned(
        "r140/lamp/off-lamp-bulb-check",
        *[off_lamp.bulb_check()] * 2,
        applies=has_switch and "esc_off_lamp" not in esc.common_space,
    )
    flashes = check("r140/flashes-while-acting", trace="bend"), lamp.goes_off(10)
    yield planned("r140/lamp/intervention", *flashes, applies=esc.flashes_when_active)

    cycle = [*lamp_answers(lamp, True), *lamp_answers(lamp, False)]
    kept = lamp.stays(True), lamp.steady(FAULT_SHOWN_S), lamp.stays(True)
    for name, signal in (_OF_A_LINK | _OF_A_SENSOR).items():
        yield planned(
            f"r140/malfunction/{name}", *cycle, *kept, applies=vehicle.reads(signal, "esc")
        )
    yield planned("r140/malfunction-while-driving", lamp.off(), *cycle)
    for wheel in ("fl", "fr", "rl"):
        reads = vehicle.reads("wheel_speed", "esc")
        yield planned(f"r140/lamp/wheel/{wheel}", lamp.off(), *cycle, applies=reads)
    yield planned("r140/after-repair", lamp.off(), *cycle, *_skid(_acts("esc-on", _COASTING)))

    shown = [off_lamp.off(), off_lamp.steady(0), off_lamp.off()]
    back_on = check("r140/is-back-on", trace="lamp-out")
    yield PlannedTest("r140/off-switch/lamp", [shown, [*shown, back_on]], has_switch)
    restored = _skid(_acts("restarted", _COASTING), "restarted")
    yield planned("r140/off-switch/restored", off_lamp.steady(0), *restored, applies=has_switch)
    yield planned("extra/esc/brushed-switch", off_lamp.off(), applies=has_switch)
    yield planned("extra/esc/prompt-off-lamp", off_lamp.steady(1), applies=has_switch)


def _extra(edition: EscEdition, vehicle: TestedVehicle) -> Iterator[PlannedTest]:
    has_switch = bool(vehicle.declared.esc and vehicle.declared.esc.off_switch_hold_s)
    lamp, off_lamp = (Lamp(n, vehicle.declared.bulb_check) for n in ("esc_lamp", "esc_off_lamp"))
    least = edition.least_active_kmh
    moving, no_lamp = Phase("moving", ("speed",), least, inf), (lamp.off(), lamp.stays(False))

    def extra(name: str, *checks: Check, applies: bool | None = True) -> PlannedTest:
        return planned(f"extra/esc/{name}", *checks, applies=applies)

    def stays_out(trace: str, phase: Phase = moving) -> Check:
        return check("r140/stays-out", trace=trace, phase=phase)

    def cornering(side: str) -> Check:
        limits = sorted(pattern.SIDES[side] * share * (0.5 * G) for share in (0.98, 1.02))
        return stays_out(
            side, Phase("at_half_a_g", ("lateral_acceleration",), limits[0], limits[1])
        )

    yield from (extra(f"understeer/{road}", _tightens(1.05)) for road in ("ice", "wet"))
    yield from (extra(f"steady-cornering/{kmh}", *map(cornering, SIDES)) for kmh in (40, 80, 120))
    yield extra("below-20", stays_out("slow-bend", _between(least - 5, least)))
    backwards = Phase(f"reversing_above_{least:g}_kmh", ("forward_speed",), -inf, -least)
    yield extra("reversing", lamp.stays(False), stays_out("reversing", backwards), *no_lamp)
    for name in ("a-skid/dry", "a-skid/snow", "slip/locking", "slip/spinning"):
        yield extra(f"no-lamp-after-{name}", *no_lamp)
    for name in ("a-skid/spin", "ploughing"):
        yield extra(f"no-lamp-after-{name}", *no_lamp, applies=has_switch)
    for side in SIDES:
        yield extra(f"slalom/{side}", stays_out("slalom"), *no_lamp)
        reads = vehicle.reads("lateral_acceleration", "esc")
        yield extra(f"banked-road/{side}", stays_out("banked"), lamp.off(), applies=reads)
    for name, signal in _OF_A_SENSOR.items():
        found = *lamp_answers(lamp, True), stays_out("signalled"), *lamp_answers(lamp, False)
        yield extra(f"sensor-fails-under-way/{name}", *found, applies=vehicle.reads(signal, "esc"))
    for signal in _SENSORS:
        found = lamp.steady(2), *lamp_answers(lamp, False)
        yield extra(f"offset-on-a-straight/{signal}", *found, applies=vehicle.reads(signal, "esc"))
    stuck = [[off_lamp.steady(0)], [lamp.steady(0)], [_acts("stuck", moving)]]
    yield PlannedTest("extra/esc/stuck-switch", stuck, has_switch)
    for road in ("snow", "ice"):
        in_hand = check("r140/side-slip", trace=road, most_deg=4.0)
        yield extra(f"slippery-swerve/{road}", _acts(road, moving), in_hand)
    yield extra("lets-go", _acts("skid", moving), stays_out("afterwards"))
