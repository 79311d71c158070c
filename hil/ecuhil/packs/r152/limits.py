"""The figures of the edition, and ours where its text leaves room. A pair is least and greatest."""

# By the row's speed: the greatest impact speed, laden and unladen, in km/h. None sets no limit.
ImpactTable = dict[int, tuple[float | None, float | None]]

_M1: ImpactTable = {
    **{40: (0, 0), 42: (10, 0), 45: (15, 15)},
    **{50: (25, 25), 55: (30, 30), 60: (35, 35)},
}
_N1: ImpactTable = {
    **{40: (10, 0), 42: (15, 0), 45: (20, 15)},
    **{50: (30, 25), 55: (35, 30), 60: (40, 35)},
}
# 5.2.1.4 and 5.2.2.4. The rows below each table's first are all zero, like that one.
IMPACT_KMH: dict[tuple[str, str], ImpactTable] = {
    ("M1", "stationary"): _M1,
    ("M1", "moving"): {40: (0, 0), 42: (None, 0), 60: (None, None)},
    ("M1", "crossing"): _M1,
    ("N1", "stationary"): {38: (0, 0), **_N1},
    ("N1", "moving"): {38: (0, 0), **_N1},
    ("N1", "crossing"): {35: (0, 0), **_N1},
}

CALIBRATION_S = 15.0  # 5.1.4.1.2
LOW_SPEED_KMH = 10.0  # 5.1.4.1.2, 5.4.1.4, 6.8.2
CAR_WARNING_LEAD_S = 0.8  # 5.2.1.1
LEAST_DEMAND_MPS2 = 5.0  # 5.2.1.2, 5.2.2.2
CAR_RANGE_KMH = (10, 60)  # 5.2.1.3
PEDESTRIAN_WARNING_LEAD_S = 0.0  # 5.2.2.1
PEDESTRIAN_RANGE_KMH = (20, 60)  # 5.2.2.3
LEAST_OFF_ACTIONS = 2  # 5.4.1.2
LEAST_MODES = 2  # 5.5.1
PEAK_BRAKING_COEFFICIENT = 0.9  # 6.1.1.1
LOADS = ("unladen", "laden")  # 6.2.1
SPEED_TOLERANCE_KMH = (-2.0, 0.0)  # 6.4 to 6.6
APPROACH_S = 2.0  # 6.4 to 6.6
START_TTC_S = 4.0  # 6.4 to 6.6
CAR_OFFSET_M = 0.2  # 6.4.1, 6.5.1
STATIONARY_KMH = (20, 42, 60)  # 6.4.1
MOVING_KMH, TARGET_KMH = (30, 60), 20  # 6.5.1
CROSSING_KMH = (20, 30, 60)  # 6.6.1
PEDESTRIAN_OFFSET_M = 0.1  # 6.6.1, of the car and of the point of impact
WALKING_KMH = (4.8, 5.2)  # 6.6.1
FAILURE_LAMP_S = 10.0  # 6.8.2
PASSES_NEEDED = 2  # 6.10.1
FAILED_RUNS_PERCENT = 10.0  # 6.10.1
PASSING_RUN_M = 60.0  # Annex 3, appendix 2
BETWEEN_PARKED_CARS_M = 4.5  # Annex 3, appendix 2, 1.1
BESIDE_PEDESTRIAN_M = 1.0  # Annex 3, appendix 2, 2.1

# Our readings. docs/r152.md explains each.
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
INTERRUPTION_S, LEAST_WATCHED_S = 1.0, 0.5
