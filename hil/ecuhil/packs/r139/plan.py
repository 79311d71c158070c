"""The tests of the suite, and the checks that a pass of each rests on."""

from collections.abc import Iterator
from itertools import chain, product

from ecuhil.analysis.lamps import FAULT_SHOWN_S
from ecuhil.bench.ranges.wrong_input import planned_wrong_inputs
from ecuhil.core.rules.plan import (
    LINK_FAULTS,
    Check,
    Lamp,
    PlannedTest,
    TestedVehicle,
    annotated,
    at_most,
    check,
    planned,
)
from ecuhil.packs.r139 import ranges
from ecuhil.packs.r139.declaration import BasDeclaration
from ecuhil.packs.r139.editions import BasEdition

_WHEELS = ("lamp/wheel/fl", "lamp/wheel/fr", "lamp/wheel/rl", "malfunction/one-wheel-invalid")
_CLAUSES = {
    "r139/reference-stops": "Annex 3",
    "r139/category-a": "8.2; 8.3",
    "r139/category-a-line-pressure": "8.2.5; 8.3",
    "r139/category-b r139/second-emergency": "9.2; 9.3",
    "r139/range/category-a/force-ratio/*": "8.2; 8.3",
    "r139/range/category-b/activation/*": "9.2; 9.3",
    "r139/range/category-a/*": "6.1",
    "r139/range/category-b/*": "6.2",
    "r139/*": "5.6.1",
}
_MAY_CITE = {"r139/range/*": "5.6.1"}


def tests(edition: BasEdition, vehicle: TestedVehicle) -> Iterator[PlannedTest]:
    bas = vehicle.declared.bas or BasDeclaration(category="B")
    lamp = Lamp("bas_lamp", vehicle.declared.bulb_check)
    pedal = "pedal_force" if bas.category == "A" else "pedal_travel"
    reads = {
        "pedal": vehicle.reads(pedal, "bas", category=bas.category),
        "wheel-speed": vehicle.reads("wheel_speed", "bas"),
    }
    faults = {
        "r139/lamp/fault r139/lamp/unplugged r139/after-repair": (pedal, "silent"),
        "r139/lamp/wheel/* */one-wheel-invalid": ("wheel_speed", "invalid"),
        **{f"*/pedal-{kind}": (pedal, kind) for kind in LINK_FAULTS},
        **{f"*/wheel-speed-{kind}": ("wheel_speed", kind) for kind in LINK_FAULTS},
    }
    hindered = {ids: vehicle.cannot_break(*fault) for ids, fault in faults.items()}
    hindered["r139/range/after/*"] = vehicle.cannot_break(pedal, "silent")
    hindered["r139/range/*fault/*"] = any(hindered.values())
    every = chain(
        _prescribed(bas, lamp, reads),
        _over_the_range(bas, lamp, reads),
        _extra(bas, lamp, reads),
    )
    yield from planned_wrong_inputs("bas")
    yield from annotated(every, edition.regulation, _CLAUSES, _MAY_CITE, hindered)


def _performs(bas: BasDeclaration) -> Check:
    if bas.category == "B":
        return check("r139/category-b", runs=["activation"])
    return check("r139/category-a" if bas.a_t_mps2 else "r139/category-a-by-pressure")


def _starts(trace: str, within_s: float) -> Check:
    return check("r139/starts", trace=trace, within=at_most(within_s))


def _prescribed(
    bas: BasDeclaration, lamp: Lamp, reads: dict[str, bool | None]
) -> Iterator[PlannedTest]:
    by_force, by_pressure = check("r139/category-a"), check("r139/category-a-by-pressure")
    by_speed, is_b = check("r139/category-b", runs=["activation"]), bas.category == "B"
    performs = _performs(bas)
    yield planned("r139/reference-stops", check("r139/reference-stops"))
    yield planned("r139/category-a", by_force, applies=bool(bas.a_t_mps2))
    yield planned("r139/category-a-line-pressure", by_pressure, applies=bool(bas.p_t_kpa))
    yield planned("r139/category-b", by_speed, applies=is_b)
    yield planned("r139/second-emergency", by_speed, applies=is_b)

    checked, shown, cleared = lamp.bulb_check(), lamp.steady(FAULT_SHOWN_S), lamp.goes_off(60)
    yield planned("r139/lamp/bulb-check", checked, lamp.off(30))
    yield planned("r139/lamp/fault", checked, shown, shown, cleared, applies=reads["pedal"])
    yield planned("r139/lamp/unplugged", shown, cleared, applies=reads["pedal"])
    yield planned("r139/after-repair", shown, cleared, performs, applies=reads["pedal"])

    def assists(when: str) -> list[Check]:
        return [lamp.off(1.1), _starts(f"emergency-{when}", 1.0)]

    repaired = [checked, cleared, *assists("after-repair")]
    signalled = [*repaired, lamp.steady(0)]
    harmless = [*repaired, *assists("with-fault"), performs]
    any_way = [signalled, harmless, [*harmless, *assists("after-restart")]]
    for kind in LINK_FAULTS:
        yield PlannedTest(f"r139/malfunction/pedal-{kind}", [signalled], reads["pedal"])
    for name in (*_WHEELS, *(f"malfunction/wheel-speed-{kind}" for kind in LINK_FAULTS)):
        yield PlannedTest(f"r139/{name}", any_way, reads["wheel-speed"])


def _over_the_range(
    bas: BasDeclaration, lamp: Lamp, reads: dict[str, bool | None]
) -> Iterator[PlannedTest]:
    performs, works = [_performs(bas)], [check("r139/acts"), lamp.off()]
    if bas.a_t_mps2:
        performs.append(check("r139/no-jump", trace="below-f-abs-min"))
    for category, prescribed in (("A", ranges.REFERENCE_STOPS), ("B", ranges.ACTIVATION)):
        acting, applies = ranges.ACTING[category], bas.category == category
        for id in prescribed.test_ids:
            yield planned(id, *performs, applies=applies)
        for id in (*acting.stop.test_ids, acting.longest_stop):
            yield planned(id, check("r139/goes-on", trace="stop"), applies=applies)
        for id in acting.sweep.test_ids:
            yield planned(id, *works, applies=applies)
    # Which input a draw breaks follows from the seed.
    has_inputs = True if all(reads.values()) else None
    aged = [[*works, *performs], *[works] * (bas.category == "A")]
    for id in ranges.SCENES.test_ids:
        yield planned(id, *works)
    for id in ranges.AFTER.test_ids:
        yield PlannedTest(id, [[*checks, lamp.steady(0)] for checks in aged], has_inputs)
    for id in (*ranges.USES.test_ids, *ranges.KEY_CYCLES.test_ids, *ranges.TRIP.test_ids):
        yield PlannedTest(id, aged)
    faults = (ranges.FAULT, ranges.LASTING_PEDAL_FAULT, ranges.LASTING_WHEEL_FAULT)
    for id in (id for each in faults for id in each.test_ids):
        yield PlannedTest(id, [[lamp.steady(0), *works], works], has_inputs)


def _extra(bas: BasDeclaration, lamp: Lamp, reads: dict[str, bool | None]) -> Iterator[PlannedTest]:
    is_b, interval_s = bas.category == "B", (bas.pedal_interval_ms or 0) / 1000
    onset_s = max(0.06, round(interval_s + 0.02, 3)) if is_b else 0.3
    assists, flag = _starts("emergency", onset_s), Lamp("bas_active", 0.0)

    def stays_out(trace: str) -> Check:
        return check("r139/stays-out", trace=trace)

    def ends(trace: str, within_s: float) -> Check:
        return check("r139/ends", trace=trace, within=within_s)

    mm_s = 0.8 * (bas.pedal_speed_mm_s or 0)
    slower = check("r139/pedal-speed-was", trace="slower", mm_s=mm_s, interval_s=interval_s)
    full = check("r139/full-braking", runs=["activation"], least_share=0.95)
    yield planned("extra/bas/full-braking", full, applies=is_b)
    yield planned("extra/bas/onset", assists, applies=is_b)
    yield planned("extra/bas/slower-pedal", slower, stays_out("slower"), assists, applies=is_b)
    ratio = check("r139/force-ratio", allowed=(0.3, 0.5))
    yield planned("extra/bas/force-ratio", ratio, applies=not is_b)
    yield planned("extra/bas/lighter-pedal", stays_out("lighter"), assists, applies=not is_b)
    yield planned("extra/bas/release", ends("release", 0.15))
    yield planned("extra/bas/during-bulb-check", lamp.bulb_check(), _starts("bulb-check", onset_s))
    yield PlannedTest("extra/bas/dropout", [[assists], [lamp.on(0)]])
    yield planned("extra/bas/to-a-standstill", flag.on(onset_s), flag.on(0), flag.goes_off(2))
    for source, kind in product(reads, LINK_FAULTS):
        yield planned(
            f"extra/bas/fault-reaction/{source}-{kind}",
            *(lamp.off(0.5), lamp.steady(1), ends("fault-while-assisting", 1)),
            *(stays_out("emergency-with-fault"), lamp.bulb_check()),
            applies=reads[source],
        )
    yield lamp.easy_to_see(True)
