"""The editions of UN R139."""

from dataclasses import dataclass
from statistics import fmean

from ecuhil.core.rules.declaration import Declaration
from ecuhil.core.rules.edition import Clause, Edition, choose


@dataclass(frozen=True, kw_only=True)
class BasEdition(Edition):
    """The figures that the text sets. A pair is least and greatest."""

    least_sampling_hz: float  # 7.2.3
    start_speed_kmh: tuple[float, float]  # 7.4.1
    brake_temperature_c: tuple[float, float]  # 7.4.2
    t0_force_n: float  # 7.4.3
    a_t_mps2: tuple[float, float]  # 8.2.3
    pressure_option_above_kg: float  # 8.2.5
    deceleration_at_p_t_mps2: tuple[float, float]  # 8.2.5.2
    force_ratio: tuple[float, float]  # 8.3
    hold_delay_s: float  # 9.2, 9.3: from t0 until the force is held and a_BAS is measured
    held_force_share: tuple[float, float]  # 9.2, of F_ABS; only the upper one binds
    least_a_bas_share: float  # 9.3, of a_ABS
    rise_time_s: float  # Annex 3, 1.3
    rise_tolerance_s: float  # Annex 3, 1.3
    reference_stops: int  # Annex 3, 1.4
    end_speed_kmh: float  # Annex 3, 1.4; 9.3
    smoothing_hz: float  # Annex 3, 1.5
    force_step_n: float  # Annex 3, 1.6
    a_abs_above_share: float  # Annex 3, 1.8, of a_max
    bandwidth_hz: float  # Annex 4, 1
    filter_order: int  # Annex 4, 1

    @property
    def test_speed_kmh(self) -> float:
        return fmean(self.start_speed_kmh)


SERIES_00 = BasEdition(
    regulation="R139",
    subject="Brake assist",
    key="00",
    name="UN R139, 00 series, supplement 2",
    least_sampling_hz=500.0,
    start_speed_kmh=(98.0, 102.0),
    brake_temperature_c=(65.0, 100.0),
    t0_force_n=20.0,
    a_t_mps2=(3.5, 5.0),
    pressure_option_above_kg=2500.0,
    deceleration_at_p_t_mps2=(2.5, 4.5),
    force_ratio=(0.2, 0.6),
    hold_delay_s=0.8,
    held_force_share=(0.5, 0.7),
    least_a_bas_share=0.85,
    rise_time_s=2.0,
    rise_tolerance_s=0.5,
    reference_stops=5,
    end_speed_kmh=15.0,
    smoothing_hz=2.0,
    force_step_n=1.0,
    a_abs_above_share=0.9,
    bandwidth_hz=30.0,
    filter_order=4,
    clauses=(
        Clause("5.6.1", "The warning signal shows the status after power-on"),
        Clause("6.1", "Category A reduces the force needed for full ABS cycling", shown_by="8.3"),
        Clause("6.2", "Category B brakes fully after a fast application", shown_by="9.3"),
        Clause("7.1", "The measured variables agree with each other"),
        Clause("7.2.3", "Sampling rate"),
        Clause("7.3.2", "Dry surface with good adhesion"),
        Clause("7.4.1", "Test speed, in a straight line"),
        Clause("7.4.2", "Brake temperature"),
        Clause("8.2", "Category A: activation at the declared threshold", shown_by="8.3"),
        Clause("8.2.5", "Category A: conditions of the line-pressure option"),
        Clause("8.3", "Category A: reduction in pedal force"),
        Clause("9.2", "Category B: activation at the declared pedal input", shown_by="9.3"),
        Clause("9.3", "Category B: mean deceleration"),
        Clause("Annex 3", "Reference test for F_ABS and a_ABS (8.1, 9.1)"),
    ),
    beyond_a_bench=(
        Clause("3, 4", "Application, approval and markings"),
        Clause("5.1", "ABS that meets UN R13-H"),
        Clause("5.2", "Resistance to vibration"),
        Clause("5.3", "Resistance to corrosion and ageing"),
        Clause("5.4", "Electromagnetic compatibility"),
        Clause("5.5", "Safety assessment of the electronic control system"),
        Clause("5.6.2", "Protection of the warning signal against tampering"),
        Clause("7.2.1, 7.2.2, Annex 4", "Accuracy of the measuring equipment"),
        Clause("7.3.1", "Loading of the test vehicle"),
        Clause("10 to 14", "Modification, conformity of production and administration"),
    ),
)

EDITIONS = (SERIES_00,)


def edition_of(declaration: Declaration) -> BasEdition:
    return choose(EDITIONS, declaration.edition)
