"""Short drives of the compiled emergency braking in the plant, for the tests of the function."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings

CHANNELS = ("range", "clearance", "speed", "brake_demand")
WALKING_KMH = 5.0


@cache
def _context(vehicle, overrides):
    return RunContext(Settings(vehicle, overrides=overrides))


def started(vehicle="m1-sedan", seed=0, laden=False, overrides=()):
    """At rest, with the bulb check over."""
    car = _context(str(vehicle), tuple(overrides)).simulation(f"aebs/{seed}")
    car.set_laden(laden)
    car.power(True)
    car.ignition = True
    car.run(2.5)
    return car


def cruising(kmh, *args, radius_m=math.inf, **kwargs):
    car = started(*args, **kwargs)
    car.driver.reach_speed(kmh)
    car.driver.hold_curve(radius_m)
    car.run(1 if math.isinf(radius_m) else 8)
    car.driver.hold_accelerator()
    return car


def car_ahead(car, target_kmh=0.0, ttc_s=4.5, left_m=0.0):
    gap_m = (car.value("speed") - target_kmh) / 3.6 * ttc_s
    return car.traffic.add("car", gap_m + 2, left_m, speed_kmh=target_kmh)


def crossing(car, side=1, ttc_s=4.0, meets_m=0.0):
    """A pedestrian who would meet the unbraked car this far left of its centre."""
    ahead_m, left_m = car.value("speed") / 3.6 * ttc_s, side * WALKING_KMH / 3.6 * ttc_s
    return car.traffic.add("pedestrian", ahead_m, left_m + meets_m, -90 * side, WALKING_KMH)


@dataclass
class Seen:
    """A time is NaN if the thing did not happen."""

    warning_s: float
    braking_s: float
    warning_ttc_s: float
    brakings: int
    least_demand: float
    clearance_m: float
    impact_kmh: float
    least_kmh: float

    @property
    def lead_s(self):
        return self.braking_s - self.warning_s

    @property
    def quiet(self):
        return math.isnan(self.warning_s) and math.isnan(self.braking_s)


def watch(car, seconds=8.0):
    car.start_recording(CHANNELS, 100)
    car.run(seconds)
    trace = car.stop_recording("drive")
    gap, clearance, speed, demand = (trace.channels[name].samples for name in CHANNELS)
    warnings, brakings = (trace.waveforms[name].edges for name in ("aebs_warning", "aebs_braking"))
    warning_s, braking_s = (edges[0] if edges else math.nan for edges in (warnings, brakings))
    closing = np.gradient(-gap, trace.time)
    return Seen(
        warning_s=warning_s,
        braking_s=braking_s,
        warning_ttc_s=np.interp(warning_s, trace.time, gap / np.maximum(closing, 1e-3)),
        brakings=len(brakings[::2]),
        least_demand=min(demand[demand > 0], default=math.nan),
        clearance_m=clearance.min(),
        impact_kmh=car.value("impact_speed"),
        least_kmh=speed.min(),
    )
