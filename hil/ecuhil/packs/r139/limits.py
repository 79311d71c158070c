"""The figures of the edition, and ours where its text leaves room. A pair is least and greatest."""

LEAST_SAMPLING_HZ = 500.0  # 7.2.3
START_SPEED_KMH = (98.0, 102.0)  # 7.4.1
BRAKE_TEMPERATURE_C = (65.0, 100.0)  # 7.4.2
T0_FORCE_N = 20.0  # 7.4.3
A_T_MPS2 = (3.5, 5.0)  # 8.2.3
PRESSURE_OPTION_ABOVE_KG = 2500.0  # 8.2.5
DECELERATION_AT_P_T_MPS2 = (2.5, 4.5)  # 8.2.5.2
FORCE_RATIO = (0.2, 0.6)  # 8.3
HOLD_DELAY_S = 0.8  # 9.2, 9.3
HELD_FORCE_SHARE = (0.5, 0.7)  # 9.2, of F_ABS; only the upper one binds
LEAST_A_BAS_SHARE = 0.85  # 9.3, of a_ABS
RISE_TIME_S = 2.0  # Annex 3, 1.3
RISE_TOLERANCE_S = 0.5  # Annex 3, 1.3
REFERENCE_STOPS = 5  # Annex 3, 1.4
END_SPEED_KMH = 15.0  # Annex 3, 1.4; 9.3
SMOOTHING_HZ = 2.0  # Annex 3, 1.5
A_ABS_ABOVE_SHARE = 0.9  # Annex 3, 1.8, of a_max
BANDWIDTH_HZ = 30.0  # Annex 4, 1
FILTER_ORDER = 4  # Annex 4, 1

# Our readings. The judges state each one that they use in their notes.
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
