"""A wheel's spin, and the force that its tyre puts on the body."""

from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import DT, clamp
from ecuhil.plant.records import record
from ecuhil.plant.vehicle.car import Tyres
from ecuhil.plant.vehicle.tyres import slip_stiffnesses

CORNERS = ("fl", "fr", "rl", "rr")
# Slip is never taken relative to less than this, so that a tyre at rest acts as a damper.
_CRAWL_MPS = 1.0


@record
class Wheel:
    front: bool
    x_m: float  # ahead of the centre of gravity
    y_m: float  # to its left
    static_load_n: float
    load_n: float
    radius_loss: float  # the share by which the rolling radius is below nominal
    drive_nm: float
    brake_nm: float
    hub_mps: float  # the hub's speed in the direction that the wheel points
    rim_mps: float  # spin times radius
    speed_mps: float  # as a toothed ring gives it: spin times the nominal radius, without sign
    braking_slip: float  # 0 when rolling freely, 1 when locked, negative when driving
    along_n: float
    across_n: float
    damping_n_per_mps: float  # force over sliding speed


@kernel
def roll_wheel(wheel: Wheel, tyres: Tyres, grip: float, along: float, across: float) -> None:
    """Steps the spin, given the hub's new speeds in the wheel's own axes, and finds the force."""
    per_radius = 1 / (tyres.radius_m * (1 - wheel.radius_loss))
    # The tyre is far too stiff for an explicit step at low speed, so its force is taken at the
    # end of the step. That shows as more mass at the rim.
    mass = tyres.wheel_inertia_kgm2 * per_radius * per_radius + DT * wheel.damping_n_per_mps
    mps_per_n = DT / mass
    road = wheel.damping_n_per_mps * (along - wheel.hub_mps) - wheel.along_n
    free = wheel.rim_mps + (wheel.drive_nm * per_radius + road) * mps_per_n
    # Friction can stop the wheel, but never turn it backwards.
    friction = (wheel.brake_nm * per_radius + tyres.rolling_resistance * wheel.load_n) * mps_per_n
    wheel.rim_mps = free - clamp(free, -friction, friction)
    wheel.speed_mps = abs(wheel.rim_mps) * tyres.radius_m * per_radius
    wheel.hub_mps = along

    per_speed = 1 / max(abs(along), _CRAWL_MPS)
    slip, side_slip = (wheel.rim_mps - along) * per_speed, across * per_speed
    lengthwise, sideways = slip_stiffnesses(tyres, wheel.front, grip, wheel.load_n, slip, side_slip)
    wheel.along_n = lengthwise * slip
    wheel.across_n = -sideways * side_slip
    wheel.damping_n_per_mps = lengthwise * per_speed
    wheel.braking_slip = -slip if along >= 0 else slip
