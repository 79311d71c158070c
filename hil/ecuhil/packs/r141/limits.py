"""The figures of the edition, and ours where its text leaves room. A pair is least and greatest."""

from dataclasses import dataclass

MINUTE = 60.0


@dataclass(frozen=True)
class Test:
    """One of the three tests of Annex 3."""

    name: str
    clause: str
    within_s: float  # of driving
    highest_kmh: float  # Annex 3, 1.4.2


PUNCTURE = Test("puncture", "R141 5.2", 10 * MINUTE, 120.0)
DIFFUSION = Test("diffusion", "R141 5.3", 60 * MINUTE, 100.0)
MALFUNCTION = Test("malfunction", "R141 5.4", 10 * MINUTE, 100.0)

LOWEST_KMH = 40.0  # 5.1.3; Annex 3, 1.4.2
TEST_SHARE = 0.8  # 5.2, 5.3, of P_warm
FLOOR_KPA = 150.0  # 5.2, 5.3
AMBIENT_C = (0.0, 40.0)  # Annex 3, 1.1
GAUGE_KPA = 3.0  # Annex 3, 1.5
SOAK_S = 60 * MINUTE  # Annex 3, 2.1
LEARNING_S = 20 * MINUTE  # Annex 3, 2.4.1
LEARNING_MEAN_KMH = (70.0, 90.0)  # Annex 3, 2.4.1
OUTSIDE_RANGE_S = 2 * MINUTE  # Annex 3, 2.4.1
MEASURED_WITHIN_S = 5 * MINUTE  # Annex 3, 2.4.3
DEFLATED_WITHIN_S = 5 * MINUTE  # Annex 3, 2.5
STABILISATION_S = (2 * MINUTE, 5 * MINUTE)  # Annex 3, 2.5
DIFFUSION_EXTRA_KPA = 7.0  # Annex 3, 2.5.2
STOP_AFTER_S = (20 * MINUTE, 40 * MINUTE)  # Annex 3, 2.6.2.1
STOP_FOR_S = (1 * MINUTE, 3 * MINUTE)  # Annex 3, 2.6.2.1
RESTART_AFTER_S = 5 * MINUTE  # Annex 3, 2.7, 3.5

# Our readings. The judges state each one that they use in their notes.
LONGEST_STEP_S = 2.5  # between samples
MOVING_KMH = 1.0
BRAKING_N = 1.0
RANGE_ENDS_KMH, RANGE_ENDS_S = 5.0, 15.0  # so near to each end of the speed range, for so long
SPEED_TOLERANCE_KMH = 2.0  # 5.1.3
STAYS_ON_S = 10.0  # the least for which a warning is watched
RETURNS_WITHIN_S = 1 * MINUTE  # Annex 3, 2.7, 3.5: at a standstill
ENDS_WITHIN_S = 60 * MINUTE  # Annex 3, 2.8, 3.6
LONGEST_ACKNOWLEDGING_LIGHT_S = 5.0  # 5.5.5: a longer one reads as a warning
# A limiter may hold the design speed down to this share of what the engine could reach.
LIMITED_SHARE, USUAL_LIMITER_KMH = 0.75, 250.0


def low_kpa(warm_kpa: float) -> float:
    """The pressure from which a warning is due (5.2, 5.3)."""
    return max(TEST_SHARE * warm_kpa, FLOOR_KPA)


def deflated_kpa(test: Test, warm_kpa: float) -> float:
    """P_test (Annex 3, 2.5)."""
    if test == DIFFUSION:
        return TEST_SHARE * warm_kpa - DIFFUSION_EXTRA_KPA
    return low_kpa(warm_kpa)
