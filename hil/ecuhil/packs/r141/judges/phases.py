"""The conditions that Annex 3 sets for each phase of a test."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecuhil.analysis.conditions import Unjudgeable, condition
from ecuhil.core.judgement import Measurement
from ecuhil.packs.r141 import readings
from ecuhil.packs.r141.declaration import TpmsDeclaration
from ecuhil.packs.r141.editions import TpmsEdition, WarningTest
from ecuhil.packs.r141.judges.drive import WHEELS, Drive, Mask

_SPEED_RANGE = "R141 Annex 3, 1.4.2"


@dataclass(frozen=True)
class Deflation:
    """The tester's log: which tyres were deflated, and when each step was done."""

    wheels: Sequence[str]
    measured: float
    deflated: float
    rechecked: float


def highest_kmh(test: WarningTest, declared: TpmsDeclaration) -> float:
    return min(test.highest_kmh, declared.top_speed_kmh or test.highest_kmh)


def ambient(edition: TpmsEdition, drive: Drive) -> list[Measurement]:
    ends = {"lowest": drive.ambient.min(), "highest": drive.ambient.max()}
    return [
        condition(f"{end}_ambient", "R141 Annex 3, 1.1", float(celsius), "°C", edition.ambient_c)
        for end, celsius in ends.items()
    ]


def soak(
    edition: TpmsEdition, drive: Drive, inflated: float, declared: TpmsDeclaration
) -> list[Measurement]:
    clause = "R141 Annex 3, 2.1"
    active = [off for on, off in drive.ignition_spans(True) if on < inflated]
    moved = drive.time[drive.moving & (drive.time < inflated)]
    rested_s = round(inflated - float(max([drive.start, *active, *moved])), 3)
    return [condition("soak", clause, rested_s, "s", (edition.soak_s, None))] + [
        _gauged(edition, "p_rec", clause, wheel, drive.pressure_after(wheel, inflated), kpa)
        for wheel, kpa in declared.cold_kpa.items()
    ]


def whole_range(
    edition: TpmsEdition, drive: Drive, start: float, end: float, highest: float
) -> list[Measurement]:
    """The speed is held near each end of the range, which only passing through it is not."""
    speed, lowest, near = drive.speed, edition.lowest_kmh, readings.RANGE_ENDS_KMH
    ends = {"lowest": (lowest, lowest + near), "highest": (highest - near, highest)}
    return [
        condition(
            f"time_at_{name}_speed",
            _SPEED_RANGE,
            drive.time_in((speed >= low) & (speed <= high), start, end),
            "s",
            (readings.RANGE_ENDS_S, None),
        )
        for name, (low, high) in ends.items()
    ]


def learning(
    edition: TpmsEdition, drive: Drive, start: float, end: float, highest: float
) -> list[Measurement]:
    clause = "R141 Annex 3, 2.4.1"
    mean_kmh = float(drive.speed[drive.during(start, end)].mean())
    outside_s = drive.time_in(_outside(edition, drive, highest), start, end)
    driven_s = drive.time_in(drive.driving, start, end)
    return [
        condition("learning_time", clause, driven_s, "s", (edition.learning_s, None)),
        condition("learning_mean_speed", clause, mean_kmh, "km/h", edition.learning_mean_kmh),
        condition(
            "learning_outside_range", clause, outside_s, "s", (None, edition.outside_range_s)
        ),
        *whole_range(edition, drive, start, end, highest),
    ]


def deflation(
    edition: TpmsEdition, drive: Drive, test: WarningTest, learned: float, log: Deflation
) -> list[Measurement]:
    wanted = len(WHEELS) if test == edition.diffusion else 1
    if len(set(log.wheels) & set(WHEELS)) != wanted or len(log.wheels) != wanted:
        raise Unjudgeable(f"The {test.name} test deflates {wanted} of the four tyres.")
    measuring, clause = "R141 Annex 3, 2.4.3", "R141 Annex 3, 2.5"
    steps = (
        ("measured_after", measuring, log.measured - learned, (0.0, edition.measured_within_s)),
        ("deflated_after", clause, log.deflated - log.measured, (0.0, edition.deflated_within_s)),
        ("rechecked_after", clause, log.rechecked - log.deflated, edition.stabilisation_s),
    )
    found = [condition(name, cited, round(s, 3), "s", span) for name, cited, s, span in steps]
    for wheel in log.wheels:
        found += pressure_drop(edition, drive, test, wheel, log.measured, log.rechecked)
    return found


def pressure_drop(
    edition: TpmsEdition,
    drive: Drive,
    test: WarningTest,
    wheel: str,
    measured: float,
    deflated: float,
) -> list[Measurement]:
    warm_kpa, kpa = drive.pressure_before(wheel, measured), drive.pressure_after(wheel, deflated)
    return [
        condition("p_warm", "R141 Annex 3, 2.4.3", warm_kpa, "kPa", (None, None), wheel),
        _gauged(
            edition, "p_test", "R141 Annex 3, 2.5", wheel, kpa, edition.deflated_kpa(test, warm_kpa)
        ),
    ]


def low_from(edition: TpmsEdition, drive: Drive, wheel: str, leaking: float) -> float:
    """When a leak had taken a tyre down to 5.3's pressure; the recording's end if it never did."""
    low_kpa = edition.low_kpa(drive.pressure_before(wheel, leaking))
    low = drive.time[(drive.time > leaking) & (drive.pressures[wheel] <= low_kpa)]
    return float(low[0]) if low.size else drive.end


def detection(
    edition: TpmsEdition, drive: Drive, start: float, end: float, highest: float
) -> Measurement:
    outside_s = drive.time_in(drive.driving & _outside(edition, drive, highest), start, end)
    span = (None, edition.outside_range_s)
    return condition("detection_outside_range", _SPEED_RANGE, outside_s, "s", span)


def diffusion_stop(
    edition: TpmsEdition, drive: Drive, start: float, end: float
) -> list[Measurement]:
    """A warning that comes before the stop is due ends the drive without it."""
    clause = "R141 Annex 3, 2.6.2"
    for off, on in drive.ignition_spans(False):
        driven_s = drive.time_in(drive.driving, start, off)
        if driven_s > 0 and on <= end:
            return [
                condition("stop_after", clause, driven_s, "s", edition.stop_after_s),
                condition("stop_for", clause, round(on - off, 3), "s", edition.stop_for_s),
            ]
    driven_s = drive.time_in(drive.driving, start, end)
    return [
        condition("driven_without_stop", clause, driven_s, "s", (None, edition.stop_after_s[1]))
    ]


def _outside(edition: TpmsEdition, drive: Drive, highest: float) -> Mask:
    return (drive.speed < edition.lowest_kmh) | (drive.speed > highest)


def _gauged(
    edition: TpmsEdition, name: str, clause: str, wheel: str, kpa: float, wanted: float
) -> Measurement:
    span = (round(wanted - edition.gauge_kpa, 1), round(wanted + edition.gauge_kpa, 1))
    return condition(name, clause, kpa, "kPa", span, wheel)
