"""The body in the road's plane: its motion, its roll, and the load on each wheel. ISO 8855 axes."""

import math

from ecugen.errors import InputError
from ecuhil.plant.compiled import kernel
from ecuhil.plant.maths import DT, GRAVITY, NEGLIGIBLE, clamp, cos_and_sin, direction, lagged
from ecuhil.plant.records import record
from ecuhil.plant.vehicle.car import Car
from ecuhil.plant.vehicle.slope import Slope, ease_slope
from ecuhil.plant.vehicle.wheels import Wheel, roll_wheel

AIR_KG_PER_M3 = 1.2  # at sea level
DRIVER_KG = 75.0  # a part of the unladen mass
_CABIN_KG = 150.0  # what any car can take beside the driver, whatever its payload
_AT_REST_MPS = 1e-3
# A tyre at rest is a damper, so a braked car would creep at up to this times the slope's pull.
_CREEP_S = 0.03


@record
class Body:
    mass_kg: float
    yaw_inertia_kgm2: float
    roll_inertia_kgm2: float  # about the roll axis
    roll_damping_nms: float
    cg_height_m: float
    steering_deg: float  # at the steering wheel
    forward_mps: float
    lateral_mps: float
    speed_mps: float
    side_slip_rad: float
    yaw_rad_s: float
    heading_rad: float
    heading_cos: float
    heading_sin: float
    x_m: float
    y_m: float
    roll_rad: float
    roll_rad_s: float
    forward_mps2: float
    lateral_mps2: float
    # What accelerometers read: with a part of gravity, by the slope and the body's roll.
    felt_forward_mps2: float
    felt_lateral_mps2: float
    pitching_mps2: float  # the part of the acceleration that the springs have taken up
    air_kg_per_m3: float
    slope: Slope
    # The ways in which the driver lets a standing car roll off on a slope.
    rolls_forward: bool
    rolls_back: bool


def load_body(body: Body, wheels: list[Wheel], car: Car, laden: float) -> None:
    """With the driver, and this share of the payload."""
    payload = car.payload
    behind = payload.behind_front_axle_m - car.cg_behind_front_axle_m
    above = payload.height_m - car.cg_height_m
    _carry(body, wheels, car, laden * payload.mass_kg, behind, above)


def load_cabin(body: Body, wheels: list[Wheel], car: Car, interior_kg: float) -> None:
    """With this much inside, the driver included. The rest sits at the centre of gravity."""
    most_kg = DRIVER_KG + max(car.payload.mass_kg, _CABIN_KG)
    if not DRIVER_KG <= interior_kg <= most_kg:
        raise InputError(
            f"The interior load must be {DRIVER_KG:g} to {most_kg:g} kg, not {interior_kg}."
        )
    _carry(body, wheels, car, interior_kg - DRIVER_KG, 0.0, 0.0)


def _carry(
    body: Body, wheels: list[Wheel], car: Car, added_kg: float, behind: float, above: float
) -> None:
    """The load is one point of mass, this far from the unladen centre of gravity."""
    body.mass_kg = car.mass_kg + added_kg
    share = added_kg / body.mass_kg
    to_front_axle = car.cg_behind_front_axle_m + share * behind
    body.cg_height_m = car.cg_height_m + share * above
    body.yaw_inertia_kgm2 = car.yaw_inertia_kgm2 + share * car.mass_kg * behind**2
    arm = body.cg_height_m - car.suspension.roll_centre_height_m
    body.roll_inertia_kgm2 = (
        car.roll_inertia_kgm2 + share * car.mass_kg * above**2 + body.mass_kg * arm**2
    )
    stiffness = math.degrees(car.suspension.roll_stiffness_nm_per_deg)
    critical = 2 * math.sqrt(stiffness * body.roll_inertia_kgm2)
    body.roll_damping_nms = car.suspension.roll_damping_ratio * critical
    for index, wheel in enumerate(wheels):
        wheel.front = index < 2
        wheel.x_m = to_front_axle if wheel.front else to_front_axle - car.wheelbase_m
        wheel.y_m = -car.track_m / 2 if index % 2 else car.track_m / 2
        axle_share = 1 - abs(wheel.x_m) / car.wheelbase_m
        wheel.load_n = wheel.static_load_n = body.mass_kg * GRAVITY * axle_share / 2


@kernel
def move_body(body: Body, wheels: list[Wheel], car: Car, grip: float) -> None:
    slope = body.slope
    if slope.easing:
        ease_slope(slope)
    if slope.pull_mps2 and _is_held(body, wheels, car, grip):
        _stand(body, wheels)
    else:
        _drive(body, wheels, car, grip)
    # The springs, like the sensors, feel only what the tyres and the air do to the body.
    body.felt_forward_mps2 = body.forward_mps2 - slope.forward_mps2
    pushed_mps2 = body.lateral_mps2 - slope.lateral_mps2
    _transfer_load(body, wheels, car, pushed_mps2)
    cos, sin = cos_and_sin(body.roll_rad)
    body.felt_lateral_mps2 = pushed_mps2 * cos + GRAVITY * (1 - slope.unweighted) * sin


@kernel
def _is_held(body: Body, wheels: list[Wheel], car: Car, grip: float) -> bool:
    """Whether static friction keeps the car still on its slope."""
    slope = body.slope
    creep_mps = _AT_REST_MPS + _CREEP_S * slope.pull_mps2
    if body.speed_mps + abs(body.yaw_rad_s) > creep_mps:
        return False
    forward_n, friction_n = body.mass_kg * slope.forward_mps2, 0.0
    for wheel in wheels:
        forward_n += wheel.drive_nm / car.tyres.radius_m
        braking_n = min(wheel.brake_nm / car.tyres.radius_m, grip * wheel.load_n)
        friction_n += braking_n + car.tyres.rolling_resistance * wheel.load_n
    may_roll = body.rolls_forward if forward_n > 0 else body.rolls_back
    return not (slides_off(slope, grip) or (may_roll and abs(forward_n) > friction_n))


@kernel
def slides_off(slope: Slope, grip: float) -> bool:
    """Whether it is too steep for any brake to hold a car."""
    return slope.pull_mps2 > grip * GRAVITY * (1 - slope.unweighted)


@kernel
def _stand(body: Body, wheels: list[Wheel]) -> None:
    body.forward_mps = body.lateral_mps = body.speed_mps = body.yaw_rad_s = 0.0
    body.forward_mps2 = body.lateral_mps2 = body.side_slip_rad = 0.0
    for wheel in wheels:
        wheel.hub_mps = wheel.rim_mps = wheel.speed_mps = wheel.braking_slip = 0.0
        wheel.along_n = wheel.across_n = 0.0


@kernel
def _drive(body: Body, wheels: list[Wheel], car: Car, grip: float) -> None:
    steer = math.radians(body.steering_deg) / car.steering_ratio
    front_cos, front_sin = cos_and_sin(steer)
    drag = 0.5 * body.air_kg_per_m3 * car.drag_area_m2 * body.speed_mps
    force_x, force_y, moment = -drag * body.forward_mps, -drag * body.lateral_mps, 0.0
    turning = False
    for wheel in wheels:
        cos, sin = (front_cos, front_sin) if wheel.front else (1.0, 0.0)
        hub_x = body.forward_mps - body.yaw_rad_s * wheel.y_m
        hub_y = body.lateral_mps + body.yaw_rad_s * wheel.x_m
        roll_wheel(wheel, car.tyres, grip, hub_x * cos + hub_y * sin, hub_y * cos - hub_x * sin)
        tyre_x = wheel.along_n * cos - wheel.across_n * sin
        tyre_y = wheel.along_n * sin + wheel.across_n * cos
        force_x += tyre_x
        force_y += tyre_y
        moment += wheel.x_m * tyre_y - wheel.y_m * tyre_x
        turning |= wheel.rim_mps != 0
    body.forward_mps2 = force_x / body.mass_kg + body.slope.forward_mps2
    body.lateral_mps2 = force_y / body.mass_kg + body.slope.lateral_mps2
    body.yaw_rad_s += DT * moment / body.yaw_inertia_kgm2
    _accelerate(body, turning or body.slope.pull_mps2 != 0)


@kernel
def _accelerate(body: Body, may_move: bool) -> None:
    body.forward_mps += DT * (body.forward_mps2 + body.yaw_rad_s * body.lateral_mps)
    body.lateral_mps += DT * (body.lateral_mps2 - body.yaw_rad_s * body.forward_mps)
    if abs(body.lateral_mps) + abs(body.yaw_rad_s) < NEGLIGIBLE:
        body.lateral_mps = body.yaw_rad_s = 0.0
    body.speed_mps = math.sqrt(body.forward_mps**2 + body.lateral_mps**2)
    if not may_move and body.speed_mps + abs(body.yaw_rad_s) < _AT_REST_MPS:
        body.forward_mps = body.lateral_mps = body.speed_mps = body.yaw_rad_s = 0.0
    body.side_slip_rad = direction(body.forward_mps, body.lateral_mps)
    travel(body)


@kernel
def travel(body: Body) -> None:
    body.heading_rad += DT * body.yaw_rad_s
    turn_cos, turn_sin = cos_and_sin(DT * body.yaw_rad_s)
    cos = body.heading_cos * turn_cos - body.heading_sin * turn_sin
    sin = body.heading_sin * turn_cos + body.heading_cos * turn_sin
    body.heading_cos, body.heading_sin = cos, sin
    body.x_m += DT * (body.forward_mps * cos - body.lateral_mps * sin)
    body.y_m += DT * (body.forward_mps * sin + body.lateral_mps * cos)


@kernel
def _transfer_load(body: Body, wheels: list[Wheel], car: Car, lateral_mps2: float) -> None:
    suspension, weighted = car.suspension, 1 - body.slope.unweighted
    springs_nm = (
        math.degrees(suspension.roll_stiffness_nm_per_deg) * body.roll_rad
        + body.roll_damping_nms * body.roll_rad_s
    )
    arm = body.cg_height_m - suspension.roll_centre_height_m
    leaning_nm = body.mass_kg * arm * (lateral_mps2 + GRAVITY * body.roll_rad)
    body.roll_rad_s += DT * (leaning_nm - springs_nm) / body.roll_inertia_kgm2
    body.roll_rad += DT * body.roll_rad_s
    if abs(body.roll_rad) + abs(body.roll_rad_s) < NEGLIGIBLE * DT:
        body.roll_rad = body.roll_rad_s = 0.0

    body.pitching_mps2 = lagged(body.pitching_mps2, body.felt_forward_mps2, suspension.pitch_lag_s)
    rearwards = clamp(
        body.mass_kg * body.pitching_mps2 * body.cg_height_m / (2 * car.wheelbase_m),
        -weighted * wheels[2].static_load_n,
        weighted * wheels[0].static_load_n,
    )
    for wheel in wheels:
        load = weighted * wheel.static_load_n + (-rearwards if wheel.front else rearwards)
        share = suspension.roll_front_share if wheel.front else 1 - suspension.roll_front_share
        axle_kg = 2 * wheel.static_load_n / GRAVITY
        links_nm = axle_kg * lateral_mps2 * suspension.roll_centre_height_m
        # A lifted wheel has no more load to give.
        wheel.load_n = load - clamp((share * springs_nm + links_nm) / (2 * wheel.y_m), -load, load)
