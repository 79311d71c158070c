"""The editions of UN R141."""

from dataclasses import dataclass

from ecuhil.core.rules.declaration import Declaration
from ecuhil.core.rules.edition import Clause, Edition, choose

MINUTE = 60.0


@dataclass(frozen=True)
class WarningTest:
    """One of the three tests of Annex 3."""

    name: str
    clause: str
    within_s: float  # of driving
    highest_kmh: float  # Annex 3, 1.4.2


@dataclass(frozen=True, kw_only=True)
class TpmsEdition(Edition):
    """The figures that the text sets. A pair is least and greatest."""

    puncture: WarningTest  # 5.2
    diffusion: WarningTest  # 5.3
    malfunction: WarningTest  # 5.4
    lowest_kmh: float  # 5.1.3; Annex 3, 1.4.2
    test_share: float  # 5.2, 5.3, of P_warm
    floor_kpa: float  # 5.2, 5.3
    ambient_c: tuple[float, float]  # Annex 3, 1.1
    gauge_kpa: float  # Annex 3, 1.5
    soak_s: float  # Annex 3, 2.1
    learning_s: float  # Annex 3, 2.4.1
    learning_mean_kmh: tuple[float, float]  # Annex 3, 2.4.1
    outside_range_s: float  # Annex 3, 2.4.1
    measured_within_s: float  # Annex 3, 2.4.3
    deflated_within_s: float  # Annex 3, 2.5
    stabilisation_s: tuple[float, float]  # Annex 3, 2.5
    diffusion_extra_kpa: float  # Annex 3, 2.5.2
    stop_after_s: tuple[float, float]  # Annex 3, 2.6.2.1
    stop_for_s: tuple[float, float]  # Annex 3, 2.6.2.1
    restart_after_s: float  # Annex 3, 2.7, 3.5

    def low_kpa(self, warm_kpa: float) -> float:
        """The pressure from which a warning is due (5.2, 5.3)."""
        return max(self.test_share * warm_kpa, self.floor_kpa)

    def deflated_kpa(self, test: WarningTest, warm_kpa: float) -> float:
        """P_test (Annex 3, 2.5)."""
        if test == self.diffusion:
            return self.test_share * warm_kpa - self.diffusion_extra_kpa
        return self.low_kpa(warm_kpa)


SERIES_00 = TpmsEdition(
    regulation="R141",
    subject="Tyre pressure monitoring",
    key="00",
    name="UN R141, 00 series",
    puncture=WarningTest("puncture", "R141 5.2", 10 * MINUTE, 120.0),
    diffusion=WarningTest("diffusion", "R141 5.3", 60 * MINUTE, 100.0),
    malfunction=WarningTest("malfunction", "R141 5.4", 10 * MINUTE, 100.0),
    lowest_kmh=40.0,
    test_share=0.8,
    floor_kpa=150.0,
    ambient_c=(0.0, 40.0),
    gauge_kpa=3.0,
    soak_s=60 * MINUTE,
    learning_s=20 * MINUTE,
    learning_mean_kmh=(70.0, 90.0),
    outside_range_s=2 * MINUTE,
    measured_within_s=5 * MINUTE,
    deflated_within_s=5 * MINUTE,
    stabilisation_s=(2 * MINUTE, 5 * MINUTE),
    diffusion_extra_kpa=7.0,
    stop_after_s=(20 * MINUTE, 40 * MINUTE),
    stop_for_s=(1 * MINUTE, 3 * MINUTE),
    restart_after_s=5 * MINUTE,
    clauses=(
        Clause("5.1.3", "Works from 40 km/h up to the design speed"),
        Clause("5.2", "Puncture: warning within 10 min of driving"),
        Clause("5.3", "Diffusion: warning within 60 min of driving"),
        Clause("5.4", "Malfunction: signalled within 10 min"),
        Clause("5.5.2", "Bulb check at ignition on"),
        Clause("5.5.4", "A shared lamp flashes, then stays on, for a malfunction"),
        Clause("5.5.5", "The lamp may flash to acknowledge a reset"),
        Clause("Annex 1, 10", "Times to warning, as mm:ss"),
        Clause("Annex 3, 1", "Ambient temperature, speed range and driving time"),
        Clause("Annex 3, 2.1", "Cold soak, and inflation to P_rec"),
        Clause("Annex 3, 2.4", "Learning phase, and P_warm"),
        Clause("Annex 3, 2.5", "Deflation to P_test"),
        Clause(
            "Annex 3, 2.6",
            "Detection drive, with the diffusion test's stop",
            tests=("5.1.3", "5.2", "5.3"),
        ),
        Clause("Annex 3, 2.7", "The warning returns after 5 min off"),
        Clause("Annex 3, 2.8", "The warning ends after inflation and reset"),
        Clause("Annex 3, 3.5", "The malfunction signal returns after 5 min off"),
        Clause("Annex 3, 3.6", "The malfunction signal ends after repair"),
    ),
    beyond_a_bench=(
        Clause("3, 4", "Application, approval and markings"),
        Clause("5.1.1", "The range of roads and weather met in service"),
        Clause("5.1.2", "Electromagnetic compatibility"),
        Clause("5.5.1, 5.5.3", "The warning's symbol, colour and visibility"),
        Clause("6", "Owner's manual"),
        Clause("7 and later", "Modification, conformity of production and administration"),
        Clause("Annex 3, 1.2, 1.3, 1.5", "Road surface, radio interference, accuracy of gauges"),
    ),
)

EDITIONS = (SERIES_00,)


def edition_of(declaration: Declaration) -> TpmsEdition:
    return choose(EDITIONS, declaration.edition)
