"""The editions of UN R140."""

from dataclasses import dataclass
from statistics import fmean

from ecuhil.core.rules.declaration import Declaration
from ecuhil.core.rules.edition import Clause, Edition, choose


@dataclass(frozen=True, kw_only=True)
class EscEdition(Edition):
    """The figures that the text sets. A pair is least and greatest."""

    least_active_kmh: float  # 6.2.2
    longest_self_test_s: float  # 6.2.3
    displacement_from_a: float  # 7: the amplitude from which 7.3 applies, in multiples of A
    early_s: float  # 7.1, after COS
    early_ratio_percent: float  # 7.1
    late_s: float  # 7.2, after COS
    late_ratio_percent: float  # 7.2
    displacement_at_s: float  # 7.3, after BOS
    displacement_m: float  # 7.3
    heavy_displacement_m: float  # 7.3
    heavy_above_kg: float  # 7.3
    peak_braking_coefficient: float  # 8.2.2
    interior_load_kg: float  # 8.3.2
    speed_kmh: tuple[float, float]  # 9.6, 9.9.1
    ramp_deg_s: float  # 9.6
    ramp_to_g: float  # 9.6
    ramps_each_way: int  # 9.6
    a_at_g: float  # 9.6.1
    frequency_hz: float  # 9.9
    dwell_s: float  # 9.9
    cooling_s: float  # 9.9, the least
    first_a: float  # 9.9.2
    step_a: float  # 9.9.3
    last_a: float  # 9.9.4
    last_amplitude_deg: tuple[float, float]  # 9.9.4
    check_range_kmh: tuple[float, float]  # 9.10.2
    check_speed_within_s: float  # 9.10.2
    check_drive_s: float  # 9.10.2
    parked_s: float  # 9.10.3
    filter_order: int  # 9.11.1: half the number of poles, since it runs forward and backward
    steering_hz: float  # 9.11.1
    motion_hz: float  # 9.11.2, 9.11.3
    rate_average_s: float  # 9.11.4
    start_rate_deg_s: float  # 9.11.5.1
    start_held_s: float  # 9.11.5.1
    zeroing_s: float  # 9.11.5.2
    bos_deg: float  # 9.11.6

    @property
    def test_speed_kmh(self) -> float:
        return fmean(self.speed_kmh)

    @property
    def check_speed_kmh(self) -> float:
        return fmean(self.check_range_kmh)

    # The instants of the sine with dwell, from its start.
    @property
    def reversal_s(self) -> float:
        return 0.5 / self.frequency_hz

    @property
    def dwell_from_s(self) -> float:
        return 1.5 * self.reversal_s

    @property
    def steer_s(self) -> float:
        return 2 * self.reversal_s + self.dwell_s


SERIES_00 = EscEdition(
    regulation="R140",
    subject="Stability control",
    key="00",
    name="UN R140, 00 series, supplement 2",
    least_active_kmh=20.0,
    longest_self_test_s=120.0,
    displacement_from_a=5.0,
    early_s=1.0,
    early_ratio_percent=35.0,
    late_s=1.75,
    late_ratio_percent=20.0,
    displacement_at_s=1.07,
    displacement_m=1.83,
    heavy_displacement_m=1.52,
    heavy_above_kg=3500.0,
    peak_braking_coefficient=0.9,
    interior_load_kg=168.0,
    speed_kmh=(78.0, 82.0),
    ramp_deg_s=13.5,
    ramp_to_g=0.5,
    ramps_each_way=3,
    a_at_g=0.3,
    frequency_hz=0.7,
    dwell_s=0.5,
    cooling_s=90.0,
    first_a=1.5,
    step_a=0.5,
    last_a=6.5,
    last_amplitude_deg=(270.0, 300.0),
    check_range_kmh=(40.0, 56.0),
    check_speed_within_s=30.0,
    check_drive_s=120.0,
    parked_s=300.0,
    filter_order=6,
    steering_hz=10.0,
    motion_hz=6.0,
    rate_average_s=0.1,
    start_rate_deg_s=75.0,
    start_held_s=0.2,
    zeroing_s=1.0,
    bos_deg=5.0,
    clauses=(
        Clause("2.7", "Limits oversteer and understeer, by braking and by engine torque"),
        Clause("5.6.1", "The warning signal shows the status after power-on", shown_by="9.2"),
        Clause("6.1", "Brakes each of the four wheels separately"),
        Clause("6.2", "Works at all speeds, accelerating, coasting and braking"),
        Clause("6.3", "Works while the ABS does"),
        Clause("7.1", "Yaw rate 1.0 s after the steer"),
        Clause("7.2", "Yaw rate 1.75 s after the steer"),
        Clause("7.3", "Lateral displacement"),
        Clause("7.4", "Malfunction lamp"),
        Clause("7.5", "Each ignition cycle restores the default mode"),
        Clause("7.6", "ESC Off lamp"),
        Clause("9.2", "Bulb check", tests=("7.4", "7.6")),
        Clause("9.3", "Check of the ESC Off control", tests=("7.5", "7.6")),
        Clause("9.6", "Slowly increasing steer, for the angle A"),
        Clause("9.8", "Both lamps are out before a run"),
        Clause("9.9", "Sine with dwell", tests=("7.1", "7.2", "7.3")),
        Clause("9.10", "Detection of a malfunction", tests=("7.4",)),
        Clause("9.11", "The recording allows the prescribed processing"),
        Clause("Annex 5", "Results with ESC on and off"),
    ),
    beyond_a_bench=(
        Clause("2.7.3, 7.7", "Estimation of side slip, and the system's documentation"),
        Clause("3, 4", "Application, approval and markings"),
        Clause("5.2, 5.3", "Resistance to vibration, corrosion and ageing"),
        Clause("5.4", "Electromagnetic compatibility"),
        Clause("5.5", "Safety assessment of the electronic control system"),
        Clause("5.6.2", "Protection of the warning signal against tampering"),
        Clause("7.4.1.1, 7.5.2, 7.5.3, 7.6.2.1", "Symbols, colours and controls to UN R121"),
        Clause("7.5.1.1, 7.5.1.2", "Locked four-wheel-drive modes"),
        Clause("8, 9.1", "Weather, track, tyres and equipment of a real test"),
        Clause("9.4, 9.5, 9.7", "Conditioning of brakes and tyres"),
        Clause("10 to 14", "Modification, conformity of production and administration"),
        Clause("Annexes 3, 4", "Validation of the simulation against the real vehicle"),
    ),
)

EDITIONS = (SERIES_00,)


def edition_of(declaration: Declaration) -> EscEdition:
    return choose(EDITIONS, declaration.edition)
