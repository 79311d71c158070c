"""The procedures of UN R140 that a sheet can name."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from ecuhil.core.judgement import Judgement, Remark
from ecuhil.core.rules.declaration import MaxMass
from ecuhil.core.rules.judge import judge
from ecuhil.core.rules.sheet_procedure import Procedure, Runs
from ecuhil.packs.r140.declaration import Mounting
from ecuhil.packs.r140.editions import EscEdition
from ecuhil.packs.r140.judges.run import LAMPS, UNITS
from ecuhil.packs.r140.judges.series import Series, performance, regulation_criteria
from ecuhil.packs.r140.judges.slowly_increasing import angle_a
from ecuhil.recordings.track.columns import FLAG

_Angle = Annotated[float, Field(ge=5, le=1000, strict=True)]
_UNSEEN = Remark("R140 8", "a recording does not show the weather, the surface or the load.")


class _SineWithDwell(Mounting):
    a_deg: _Angle
    amplitude_deg: list[_Angle]  # one for all runs, or one for each
    max_mass_kg: MaxMass

    @field_validator("amplitude_deg", mode="before")
    @classmethod
    def _as_list(cls, written: Any) -> Any:
        return written if isinstance(written, list) else [written]


@judge("r140/sheet/slowly-increasing-steer")
def _slowly_increasing_steer(edition: EscEdition, runs: Runs, declared: Mounting) -> Judgement:
    judgement = angle_a(edition, runs["runs"], declared)
    judgement.unchecked.append(_UNSEEN)
    return judgement


@judge("r140/sheet/sine-with-dwell")
def _sine_with_dwell(edition: EscEdition, runs: Runs, declared: _SineWithDwell) -> Judgement:
    traces, amplitudes = runs["runs"], declared.amplitude_deg
    if len(amplitudes) == 1:
        amplitudes = amplitudes * len(traces)
    if len(amplitudes) != len(traces):
        return Judgement(
            invalid=[
                f"amplitude_deg has {len(amplitudes)} values for {len(traces)} runs. "
                "Give one for all, or one for each."
            ]
        )
    series = Series(declared.a_deg, list(zip(amplitudes, traces, strict=True)), declared)
    judgement = performance(
        edition, series, regulation_criteria(edition, declared.max_mass_kg), whole_test=True
    )
    judgement.unchecked.append(_UNSEEN)
    return judgement


_CHANNELS = {name: unit for name, unit in UNITS.items() if name != "side_slip"}
_CHANNELS |= dict.fromkeys(LAMPS, FLAG)

PROCEDURES = {
    "r140/slowly-increasing-steer": Procedure(
        ("R140 9.6",), ("runs",), _CHANNELS, Mounting, _slowly_increasing_steer
    ),
    "r140/sine-with-dwell": Procedure(
        ("R140 7.1", "R140 7.2", "R140 9.9"), ("runs",), _CHANNELS, _SineWithDwell, _sine_with_dwell
    ),
}
