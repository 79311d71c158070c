"""Our own figures, where the text of R139 gives none. The judges state them in their notes."""

STEADY_BEFORE_T0_S = 0.1
GREATEST_YAW_RATE_DEG_S = 5.0
DECELERATION_AGREEMENT = (0.85, 1.15)  # recorded deceleration, over what the fall in speed gives
SCALE_TOLERANCE = 0.01  # a smaller error in the scale of deceleration is taken for noise
PITCH_TOLERANCE = 0.02  # by which an accelerometer reads high as the body dives
LEAST_ADHESION_G = 0.65
GREATEST_PLATEAU_SLOPE = 0.5  # of the maF curve's slope on the way up
LEAST_SUSTAINED_SHARE = 0.9  # of a_ABS
THRESHOLD_FIT_FROM_SHARE = 0.75  # of F_T
THRESHOLD_TOLERANCE = 0.1  # of the declared a_T or P_T
FORCE_RATIO_TOLERANCE = 0.05
ABS_RELEASE_SHARE = 0.05  # of the pressure reached
ABS_RELEASE_KPA = 300.0  # three times the recording error of 7.2.2
LEAST_ABS_ONSET_SHARE = 0.7  # of a_ABS
PEDAL_SPEED_SHARE = (0.95, 1.2)  # of the declared speed

# Outside the conditions of section 7. A dict is by category.
ASSISTS_S = 1.0  # from the pedal to the assistance
# Of a_ABS. No system that meets 8.3 or 9.3 demands less, even with drag and good pads to help it.
LEAST_DEMAND_SHARE = {"A": 0.85, "B": 0.75}
LONGEST_LAPSE_S = {"A": 0.1, "B": 1.0}  # 9.3 takes a mean, which lets category B pause
FULLY_FROM_KMH = 55.0
ASSISTS_TO_KMH = 25.0
CLEARS_S = 60.0  # of driving: an ECU may want to see a repaired sensor at work
STRAY_ABS_S = 0.5  # less is no full cycling
