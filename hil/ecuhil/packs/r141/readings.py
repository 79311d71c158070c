"""Our own figures, where the text of R141 gives none. The judges state them in their notes."""

from ecuhil.packs.r141.editions import MINUTE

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
# A healthy drive before a fault, in which the ECU comes to know its sensors.
PAIRING_S = 5 * MINUTE
IN_SERVICE_C = (-35.0, 50.0)  # 5.1.1
COUNTS_BELOW_KMH = 0.5  # a car that is held at the lowest speed wavers about it
