"""The editions of UN R152, with every figure that their texts set."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ecuhil.core.rules.edition import Clause, Edition
from ecuhil.packs.r152.scenario import Kind, Scenario, at_both_loads

# By the row's speed: the greatest impact speed, laden and unladen, in km/h. None sets no limit.
# The first row also stands for all lower speeds.
ImpactTable = Mapping[int, tuple[float | None, float | None]]


@dataclass(frozen=True, kw_only=True)
class R152Edition(Edition):
    """A pair is the least and the greatest value."""

    calibration_s: float  # 5.1.4.1.2
    low_speed_kmh: float  # 5.1.4.1.2, 5.4.1.4, 6.8.2
    car_warning_lead_s: float  # 5.2.1.1
    least_demand_mps2: float  # 5.2.1.2, 5.2.2.2
    car_range_kmh: tuple[int, int]  # 5.2.1.3
    # 5.2.1.4, 5.2.2.4: by the vehicle's category and the kind of scenario
    impact_kmh: Mapping[tuple[str, Kind], ImpactTable] = field(hash=False)
    table_offset_m: float  # 5.2.1.4, 5.2.2.4
    pedestrian_warning_lead_s: float  # 5.2.2.1
    pedestrian_range_kmh: tuple[int, int]  # 5.2.2.3
    least_off_actions: int  # 5.4.1.2
    least_modes: int  # 5.5.1
    peak_braking_coefficient: float  # 6.1.1.1
    ambient_c: tuple[float, float]  # 6.1.2
    scenarios: tuple[Scenario, ...]  # 6.4.1, 6.5.1, 6.6.1
    speed_tolerance_kmh: tuple[float, float]  # 6.4 to 6.6
    approach_s: float  # 6.4 to 6.6
    start_ttc_s: float  # 6.4 to 6.6
    car_offset_m: float  # 6.4.1, 6.5.1
    pedestrian_offset_m: float  # 6.6.1, of the car and of the point of impact
    walking_kmh: tuple[float, float]  # 6.6.1
    failure_lamp_s: float  # 6.8.2
    passes_needed: int  # 6.10.1
    failed_runs_percent: float  # 6.10.1
    passing_run_m: float  # Annex 3, appendix 2
    between_parked_cars_m: float  # Annex 3, appendix 2, 1.1
    beside_pedestrian_m: float  # Annex 3, appendix 2, 2.1

    def prescribed(self, *kinds: Kind) -> list[Scenario]:
        return [scenario for scenario in self.scenarios if scenario.kind in kinds]

    def allowed_kmh(self, scenario: Scenario, nominal_kmh: float) -> tuple[float, float]:
        below, above = scenario.tolerance_kmh or self.speed_tolerance_kmh
        return nominal_kmh + below, nominal_kmh + above

    def range_kmh(self, kind: Kind) -> tuple[int, int]:
        return self.pedestrian_range_kmh if kind == "crossing" else self.car_range_kmh

    def kept_in_range(self, scenario: Scenario) -> Scenario:
        """At the lowest speed the tolerance lies above it: below, the system need not be active."""
        if scenario.speed_kmh > self.range_kmh(scenario.kind)[0]:
            return scenario
        below, above = self.speed_tolerance_kmh
        return replace(scenario, tolerance_kmh=(0.0, above - below))

    def warning_lead_s(self, scenario: Scenario) -> float:
        crossing = scenario.kind == "crossing"
        return self.pedestrian_warning_lead_s if crossing else self.car_warning_lead_s

    def impact_limits(self, scenario: Scenario, category: str) -> dict[int, float | None]:
        """The column of the table that applies, by row."""
        table = self.impact_kmh[category, scenario.kind]
        return {row: table[row][scenario.load == "unladen"] for row in sorted(table)}

    def impact_limit(self, scenario: Scenario, category: str) -> float | None:
        column = self.impact_limits(scenario, category)
        return column[min(row for row in column if row >= scenario.relative_kmh)]


def _no_impact(*rows: int) -> ImpactTable:
    return dict.fromkeys(rows, (0, 0))


_CARS, _PEDESTRIANS = _no_impact(10, 15, 20, 25, 30, 35), _no_impact(20, 25, 30, 35)
_M1: ImpactTable = {
    **{40: (0, 0), 42: (10, 0), 45: (15, 15)},
    **{50: (25, 25), 55: (30, 30), 60: (35, 35)},
}
_N1: ImpactTable = {
    **{40: (10, 0), 42: (15, 0), 45: (20, 15)},
    **{50: (30, 25), 55: (35, 30), 60: (40, 35)},
}

SERIES_01 = R152Edition(
    regulation="R152",
    subject="Emergency braking",
    key="01",
    name="UN R152, 01 series, supplement 1",
    calibration_s=15.0,
    low_speed_kmh=10.0,
    car_warning_lead_s=0.8,
    least_demand_mps2=5.0,
    car_range_kmh=(10, 60),
    impact_kmh={
        ("M1", "stationary"): {**_CARS, **_M1},
        ("M1", "moving"): {**_CARS, **dict.fromkeys(_M1, (None, None)), 40: (0, 0), 42: (None, 0)},
        ("M1", "crossing"): {**_PEDESTRIANS, **_M1},
        ("N1", "stationary"): {**_CARS, **_no_impact(32, 38), **_N1},
        ("N1", "moving"): {**_CARS, **_no_impact(32, 38), **_N1},
        ("N1", "crossing"): {**_PEDESTRIANS, **_N1},
    },
    table_offset_m=0.2,
    pedestrian_warning_lead_s=0.0,
    pedestrian_range_kmh=(20, 60),
    least_off_actions=2,
    least_modes=2,
    peak_braking_coefficient=0.9,
    ambient_c=(0.0, 45.0),
    scenarios=(
        *at_both_loads("stationary", (20, 42, 60)),
        *at_both_loads("moving", (30, 60), target_speed_kmh=20),
        *at_both_loads("crossing", (20, 30, 60)),
    ),
    speed_tolerance_kmh=(-2.0, 0.0),
    approach_s=2.0,
    start_ttc_s=4.0,
    car_offset_m=0.2,
    pedestrian_offset_m=0.1,
    walking_kmh=(4.8, 5.2),
    failure_lamp_s=10.0,
    passes_needed=2,
    failed_runs_percent=10.0,
    passing_run_m=60.0,
    between_parked_cars_m=4.5,
    beside_pedestrian_m=1.0,
    clauses=(
        Clause("5.1.4.1", "A failure is signalled, at once if it is electrical"),
        Clause("5.1.4.1.2", "The driver is told of an uncalibrated system"),
        Clause("5.1.4.2", "Manual deactivation is signalled", shown_by="5.4.3"),
        Clause("5.1.4.3", "A blind or misaligned sensor is signalled"),
        Clause("5.1.6", "No false reaction", shown_by="Annex 3, appendix 2"),
        Clause("5.2.1.1", "Car ahead: collision warning"),
        Clause("5.2.1.2", "Car ahead: brake demand"),
        Clause("5.2.1.3", "Car ahead: active from 10 to 60 km/h"),
        Clause("5.2.1.4", "Car ahead: impact speed"),
        Clause("5.2.2.1", "Pedestrian: collision warning"),
        Clause("5.2.2.2", "Pedestrian: brake demand"),
        Clause("5.2.2.3", "Pedestrian: active from 20 to 60 km/h"),
        Clause("5.2.2.4", "Pedestrian: impact speed"),
        Clause("5.3", "The driver can interrupt warning and braking"),
        Clause("5.4.1.1", "Manual deactivation ends with the ignition cycle"),
        Clause("5.4.1.2", "Manual deactivation takes two deliberate actions"),
        Clause("5.4.1.4", "No manual deactivation above 10 km/h"),
        Clause("5.4.2", "Automatic deactivation ends with its cause"),
        Clause("5.4.3", "Deactivation shows a steady lamp"),
        Clause("5.5.1", "The collision warning has two modes"),
        Clause("5.5.4", "The failure lamp is steady"),
        Clause("5.5.5", "Bulb check of every optical signal"),
        Clause("5.5.7", "Temporary unavailability shows a steady lamp"),
        Clause("5.6.1", "The failure lamp shows the status after power-on"),
        Clause("6.4", "Test with a stationary car", tests=("5.2.1", "5.5.1", "6.10.1")),
        Clause("6.5", "Test with a moving car", tests=("5.2.1", "5.5.1", "6.10.1")),
        Clause("6.6", "Test with a crossing pedestrian", tests=("5.2.2", "5.5.1", "6.10.1")),
        Clause("6.8", "Failure detection test", tests=("5.1.4.1", "5.5.4")),
        Clause("6.9", "Deactivation test", tests=("5.4.1.1", "5.4.3")),
        Clause("6.10.1", "Two passed runs of each scenario"),
        Clause("6.10.1 a", "At most 10 % of the runs against cars fail"),
        Clause("6.10.1 b", "At most 10 % of the runs against pedestrians fail"),
        Clause("Annex 3, 4.1.2", "Reaction to the failure of a single input", tests=("5.1.4.1",)),
        Clause("Annex 3, appendix 2", "False reaction scenarios", tests=("5.1.6",)),
    ),
    beyond_a_bench=(
        Clause("3, 4", "Application, approval and markings"),
        Clause("5.1.1", "Brakes and ABS that meet UN R13-H or R13"),
        Clause("5.1.2", "Electromagnetic compatibility"),
        Clause("5.1.3, 6.10.3, Annex 3, 3", "Documentation and audit of the safety concept"),
        Clause("5.4.1.3", "Installation of the control to UN R121"),
        Clause("5.5.2", "The maker's description of the warning"),
        Clause("5.5.4, 5.5.6, 5.5.7", "Colour and visibility of the lamps"),
        Clause("5.6.2", "Protection of the failure lamp against tampering"),
        Clause("6.1, 6.2", "Surface, weather, light and loading of a real test"),
        Clause("6.3", "How a real sensor sees the targets"),
        Clause("6.10.2", "Analysis of the cause of a failed run"),
        Clause("7 to 12", "Modification, conformity of production and administration"),
    ),
)

EDITIONS = (SERIES_01,)
