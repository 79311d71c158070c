"""The procedures of UN R152 that a sheet can name."""

from dataclasses import replace
from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from ecugen.errors import InputError
from ecugen.files.toml import Section
from ecuhil.core.judgement import Judgement, Remark
from ecuhil.core.rules.judge import judge
from ecuhil.core.rules.sheet_procedure import Procedure, Runs
from ecuhil.packs.r152 import readings
from ecuhil.packs.r152.declaration import Mode
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges import repeats, screening, single_run, table_row
from ecuhil.packs.r152.scenario import Kind, Scenario
from ecuhil.recordings.track.columns import FLAG


class _Test(Section):
    category: Literal["M1", "N1"]
    load: Literal["unladen", "laden"]
    speed_kmh: Annotated[float, Field(strict=True)]
    warning_modes: list[Mode] = Field(default=list(get_args(Mode)), min_length=1)
    warning_jerk_s: (
        Annotated[float, Field(gt=0, le=readings.LONGEST_JERK_S, strict=True)] | None
    ) = None

    def subject(self, width_m: float | None = None) -> single_run.Subject:
        return single_run.Subject(self.category, self.warning_modes, width_m, self.warning_jerk_s)


class _CarToCar(_Test):
    target_speed_kmh: Annotated[float, Field(ge=0, strict=True)]

    @model_validator(mode="after")
    def _closes(self) -> Self:
        if self.target_speed_kmh >= self.speed_kmh:
            raise ValueError("target_speed_kmh must be below speed_kmh. Correct one of them.")
        return self


class _Pedestrian(_Test):
    width_m: Annotated[float, Field(ge=readings.NARROWEST_CAR_M, le=3, strict=True)]


def _check_speed(kmh: float, allowed_kmh: tuple[int, int], clause: str) -> None:
    least, greatest = allowed_kmh
    if not least <= kmh <= greatest:
        raise InputError(
            f"The sheet's declared.speed_kmh is {kmh:g}, but {clause} covers {least} to {greatest} "
            "km/h. Give the nominal speed of a test in that range."
        )


def _scenario(
    edition: R152Edition, runs: Runs, scenario: Scenario, subject: single_run.Subject, letter: str
) -> Judgement:
    judgement = repeats.scenario_runs(edition, runs["runs"], scenario, subject)
    judgement.invalid[:0] = [
        flaw
        for trace in runs["runs"]
        for flaw in screening.collision_flaws(edition, trace, scenario, subject)
    ]
    judgement.extend(table_row.as_driven(edition, judgement, scenario, subject))
    judgement.unchecked += [
        Remark(
            f"{repeats.REPEATS} {letter}",
            "the quota of failed runs takes all scenarios; this is one.",
        ),
        Remark(
            scenario.clause, "the surface, the weather, the light, the load and the target's build."
        ),
    ]
    return judgement


@judge("r152/sheet/car-to-car")
def _car_to_car(edition: R152Edition, runs: Runs, declared: _CarToCar) -> Judgement:
    _check_speed(declared.speed_kmh, edition.car_range_kmh, "R152 5.2.1.3")
    # Otherwise a car that stands could pass for a moving one, whose table has gaps.
    if 0 < declared.target_speed_kmh < edition.car_range_kmh[0]:
        raise InputError(
            f"The sheet's declared.target_speed_kmh must be at least {edition.car_range_kmh[0]} "
            "for a moving car (R152 6.5.1). Give 0 for a stationary one."
        )
    kind: Kind = "moving" if declared.target_speed_kmh else "stationary"
    scenario = Scenario(kind, declared.speed_kmh, declared.load, declared.target_speed_kmh)
    return _scenario(edition, runs, scenario, declared.subject(), "a")


@judge("r152/sheet/pedestrian")
def _pedestrian(edition: R152Edition, runs: Runs, declared: _Pedestrian) -> Judgement:
    _check_speed(declared.speed_kmh, edition.pedestrian_range_kmh, "R152 5.2.2.3")
    subject = declared.subject(declared.width_m)
    return _scenario(
        edition, runs, Scenario("crossing", declared.speed_kmh, declared.load), subject, "b"
    )


@judge("r152/sheet/false-reaction")
def _false_reaction(edition: R152Edition, runs: Runs, declared: _Test) -> Judgement:
    _check_speed(declared.speed_kmh, edition.car_range_kmh, "R152 5.2.1.3")
    scenario = Scenario("stationary", declared.speed_kmh, declared.load)
    judgement = Judgement(invalid=[] if runs["runs"] else ["No run is listed."])
    for trace in runs["runs"]:
        # Any mode is a false reaction, so one that was recorded counts even if it is not listed.
        recorded = [mode for mode in get_args(Mode) if f"warning_{mode}" in trace.channels]
        jerk = ["haptic"] if declared.warning_jerk_s else []
        modes = sorted({*declared.warning_modes, *recorded, *jerk})
        subject = replace(declared.subject(), modes=modes)
        run = single_run.false_reaction(edition, trace, scenario, subject)
        run.invalid[:0] = screening.passing_flaws(edition, trace, scenario, subject)
        if len(modes) < edition.least_modes:
            run.invalid.append(f"{trace.name} shows only one mode of the warning. Record them all.")
        if len(runs["runs"]) > 1:
            run.measurements = [
                m if m.condition else replace(m, name=f"{m.name}[{trace.name}]")
                for m in run.measurements
            ]
        judgement.extend(run)
    judgement.unchecked.append(
        Remark(
            single_run.FALSE_REACTION,
            "where the targets stood, and that the system was switched on.",
        )
    )
    return judgement


_UNITS = {
    "speed": "km/h",
    "range": "m",
    "brake_demand": "m/s2",
    **{f"warning_{mode}": FLAG for mode in get_args(Mode)},
    "yaw_rate": "deg/s",
    "pedal_force": "N",
    "accelerator": "%",
    "driver_input": FLAG,
}

PROCEDURES = {
    repeats.CARS: Procedure(
        ("R152 5.2.1.1", "R152 5.2.1.2", "R152 5.2.1.4"),
        ("runs",),
        _UNITS | {"target_speed": "km/h", "lateral_offset": "m"},
        _CarToCar,
        _car_to_car,
    ),
    repeats.PEDESTRIANS: Procedure(
        ("R152 5.2.2.1", "R152 5.2.2.2", "R152 5.2.2.4"),
        ("runs",),
        _UNITS | {"lateral_offset": "m", "path_offset": "m"},
        _Pedestrian,
        _pedestrian,
    ),
    "r152/false-reaction": Procedure(
        (single_run.FALSE_REACTION,),
        ("runs",),
        _UNITS | {"path_offset": "m"},
        _Test,
        _false_reaction,
    ),
}
