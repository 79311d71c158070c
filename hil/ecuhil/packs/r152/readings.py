"""Our own figures, where the text of R152 leaves room. The manual explains each."""

LEAST_SAMPLING_HZ = 20.0
SMOOTHING_S = 0.5
LONGEST_PAUSE_S = 0.6  # of a warning that beeps or flashes
SHORTEST_SIGNAL_S = 0.04  # of a beep or a flash that warns
LASTING_DEMAND_S = 0.1
LONGEST_JERK_S, SHORTEST_RELEASE_S = 0.5, 0.1  # of the brakes, as a haptic warning
JERK_TOLERANCE_S = 0.02  # beyond the declared length, for the period of its message
FITTED_S = 0.15  # a value at an instant is that of a line through the samples before it
STANDSTILL_KMH = 0.2  # also of one car relative to the other
STANDING_TARGET_KMH = 0.5
LOST_TARGET_M, LOST_TARGET_KMH = 0.25, 3.0  # a greater step after the test: the sensor lost it
RANGE_DISAGREEMENT_PERCENT = 5.0
LAST_MOMENTS_S, IMPACT_DISAGREEMENT_KMH = 1.0, 2.0
GREATEST_YAW_RATE_DEG_S = 2.0
RESTING_FOOT_N = 10.0
ACCELERATOR_MOVEMENT_PERCENT = 5.0
FIRST_STEP_M = 0.1  # a pedestrian who has moved this far has started
WALKING_FROM_TTC_S = 2.5  # by then the pedestrian is up to speed
PEDESTRIAN_HALF_WIDTH_M = 0.25
PROMPT_S = 1.0  # what our own tests ask of a lamp
GLANCE_S = 1.0  # for which a lamp is watched in passing
NARROWEST_CAR_M = 1.4
LONGEST_LAPSE_S = 0.2  # of a demand, while a collision is still coming
RECOVERY_S = 60.0  # of driving, from a repair until the lamp is out
INTERRUPTION_S, LEAST_WATCHED_S = 1.0, 0.5
