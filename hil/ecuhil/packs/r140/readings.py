"""Our own figures, where the text of R140 gives none. The judges state them in their notes."""

LEAST_SAMPLING_HZ = 50.0
GREATEST_LATERAL_G = 1.5
REGRESSION_G = (0.1, 0.375)
LEAST_RAMP_SHARE = 0.9  # of the lateral acceleration that a ramp should reach
RAMP_TOLERANCE = 0.1  # of the rate
AMPLITUDE_TOLERANCE, AMPLITUDE_TOLERANCE_DEG = 0.03, 2.0  # whichever is more
PATTERN_TOLERANCE = 0.15  # of the amplitude
COS_TOLERANCE_S = 0.1
LEAST_YAW_PEAK_DEG_S = 2.0
RELEASED_PERCENT, RELEASED_N = 2.0, 20.0  # accelerator and brake pedal of a coasting car
SHORTLY_AFTER_S = 5.0  # 9.10.4
STEADY_S = 5.0  # 9.10: a lamp that keeps its state this long has answered
FLASHING_ENDS_S = 10.0  # 7.4.4, after an intervention
