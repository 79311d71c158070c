"""Holds the pedal's two sensors against each other, and against the car's motion."""

from dataclasses import dataclass, field
from typing import Annotated

from ecugen.compiler.language import Range
from ecugen.functions.bas.bas_signals import PERIOD_MS, Calibration, Category, Force, Inputs
from ecugen.functions.common.timer import Timer

# Between these lies any pedal whose curve is unknown.
SOFTEST_RATE = 0.4  # N/mm
STIFFEST_RATE, STIFFEST_PRELOAD = 15.0, 40.0  # N/mm, N
# How far a force may be from the curve, by friction and the spread between cars.
SLACK_SHARE, SLACK = 0.25, 12.0  # N
# A pedal may be at its end stop from here on, where more force gives no more travel.
END_STOP = 250.0  # N
# Longer than any stroke or release, in which damping parts force from travel.
CONTRADICTION_MS = 1000
HARDLY_SLOWING = 0.5  # m/s2
SPEED_LAG_MS, TRAVEL_LAG_MS = 64, 256

LaggedSpeed = Annotated[float, Range(0, 100, unit="m/s", resolution=0.005)]
LaggedTravel = Annotated[float, Range(0, 255, unit="mm", resolution=0.1)]


@dataclass
class Pedal:
    # A constant in the signal map is present too, but is never fresh.
    force_seen: bool = False
    travel_seen: bool = False
    has_both: bool = False
    # The least and the greatest force that would hold the pedal where it is.
    softest: Force = 0.0
    stiffest: Force = 0.0
    too_deep: bool = False  # the force cannot have brought it so far
    lagged_travel: LaggedTravel = 0.0
    lagged_speed: LaggedSpeed = 0.0
    slowing: Annotated[float, Range(0, 16, unit="m/s2", resolution=0.1)] = 0.0
    contradicted: Timer = field(default_factory=Timer)
    implausible: bool = False


def observe(pedal: Pedal, inputs: Inputs, calibration: Calibration) -> None:
    pedal.force_seen = pedal.force_seen or inputs.pedal_force_fresh
    pedal.travel_seen = pedal.travel_seen or inputs.pedal_travel_fresh
    present = inputs.pedal_force_present and inputs.pedal_travel_present
    pedal.has_both = present and pedal.force_seen and pedal.travel_seen
    travel = inputs.pedal_travel
    if calibration.pedal_rate > 0:
        rate = calibration.pedal_rate + calibration.pedal_progression * travel
        pedal.softest = min(calibration.pedal_preload + rate * travel, 2000.0)
        pedal.stiffest = pedal.softest
    else:
        pedal.softest = calibration.pedal_preload + SOFTEST_RATE * travel
        pedal.stiffest = min(STIFFEST_PRELOAD + STIFFEST_RATE * travel, 2000.0)
    pedal.too_deep = inputs.pedal_force < (1 - SLACK_SHARE) * pedal.softest - SLACK
    pedal.lagged_travel += (travel - pedal.lagged_travel) * (PERIOD_MS / TRAVEL_LAG_MS)
    lost = pedal.lagged_speed - sum(inputs.wheel_speed) / 4
    pedal.lagged_speed -= lost * (PERIOD_MS / SPEED_LAG_MS)
    pedal.slowing = min(max(lost * (1000 / SPEED_LAG_MS), 0.0), 16.0)


def check(pedal: Pedal, inputs: Inputs, calibration: Calibration, moving: bool) -> None:
    """A contradiction that lasts is a fault for the rest of the drive."""
    force = inputs.pedal_force
    if pedal.has_both:
        too_hard = min(force, END_STOP) > (1 + SLACK_SHARE) * pedal.stiffest + SLACK
        wrong = too_hard or pedal.too_deep
    else:
        hard = calibration.category == Category.A and force > calibration.threshold_force
        wrong = hard and moving and pedal.slowing < HARDLY_SLOWING
    if pedal.contradicted.held(wrong, CONTRADICTION_MS, PERIOD_MS):
        pedal.implausible = True
