"""The figures of the edition, and ours where its text leaves room. A pair is least and greatest."""

LEAST_ACTIVE_KMH = 20.0  # 6.2.2
LONGEST_SELF_TEST_S = 120.0  # 6.2.3
DISPLACEMENT_FROM_A = 5.0  # 7
EARLY_S, EARLY_RATIO_PERCENT = 1.0, 35.0  # 7.1
LATE_S, LATE_RATIO_PERCENT = 1.75, 20.0  # 7.2
DISPLACEMENT_AT_S = 1.07  # 7.3
DISPLACEMENT_M, HEAVY_DISPLACEMENT_M, HEAVY_ABOVE_KG = 1.83, 1.52, 3500.0  # 7.3
PEAK_BRAKING_COEFFICIENT = 0.9  # 8.2.2
INTERIOR_LOAD_KG = 168.0  # 8.3.2
SPEED_KMH = (78.0, 82.0)  # 9.6, 9.9.1
RAMP_DEG_S, RAMP_TO_G, RAMPS_EACH_WAY = 13.5, 0.5, 3  # 9.6
A_AT_G = 0.3  # 9.6.1
FREQUENCY_HZ, DWELL_S = 0.7, 0.5  # 9.9
COOLING_S = 90.0  # 9.9, the least
FIRST_A, STEP_A, LAST_A = 1.5, 0.5, 6.5  # 9.9.2 to 9.9.4
LAST_AMPLITUDE_DEG = (270.0, 300.0)  # 9.9.4
CHECK_SPEED_KMH = (40.0, 56.0)  # 9.10.2
CHECK_SPEED_WITHIN_S, CHECK_DRIVE_S = 30.0, 120.0  # 9.10.2
PARKED_S = 300.0  # 9.10.3
FILTER_ORDER = 6  # 9.11.1: run forward and backward, it has 12 poles
STEERING_HZ, MOTION_HZ = 10.0, 6.0  # 9.11.1 to 9.11.3
RATE_AVERAGE_S = 0.1  # 9.11.4
START_RATE_DEG_S, START_HELD_S, ZEROING_S = 75.0, 0.2, 1.0  # 9.11.5
BOS_DEG = 5.0  # 9.11.6

# Our readings. The judges state each one that they use in their notes.
LEAST_SAMPLING_HZ = 50.0
GREATEST_LATERAL_G = 1.5
REGRESSION_G = (0.1, 0.375)
LEAST_RAMP_TO_G = 0.45
RAMP_TOLERANCE = 0.1  # of the rate
AMPLITUDE_TOLERANCE, AMPLITUDE_TOLERANCE_DEG = 0.03, 2.0  # whichever is more
PATTERN_TOLERANCE = 0.15  # of the amplitude
COS_TOLERANCE_S = 0.1
LEAST_YAW_PEAK_DEG_S = 2.0
RELEASED_PERCENT, RELEASED_N = 2.0, 20.0  # accelerator and brake pedal of a coasting car
