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
