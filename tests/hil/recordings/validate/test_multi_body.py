"""The plant against CommonRoad's multi-body model, on two cars whose parameters it publishes."""

import math
from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import odeint
from vehiclemodels.init_mb import init_mb
from vehiclemodels.vehicle_dynamics_mb import vehicle_dynamics_mb
from vehiclemodels.vehicle_parameters import setup_vehicle_parameters

from ecuhil.plant.vehicle.car import Car
from tests.support.plant_rig import car_of, started, watch

G = 9.81
NUMBERS = {"BMW 320i": 2, "VW Vanagon": 3}
STEER, FORWARD, YAW, ROLL = 2, 3, 5, 6  # places in the model's state
QUICK = [(40, 0.4), (80, 0.1), (80, 0.4), (120, 0.4)]
SWEEP = [(kmh, g) for kmh in (40, 60, 80, 100, 120) for g in (0.05, 0.1, 0.2, 0.3, 0.4)]


@cache
def parameters(name):
    return setup_vehicle_parameters(NUMBERS[name])


def roll_stiffness(spring, bar, track, tyre):
    """Of one axle, in Nm/rad: springs and bar, in series with the tyres. Their bar is negative."""
    return 1 / (1 / (spring * track**2 / 2 - bar) + 1 / (tyre * track**2 / 2))


def as_our_car(p):
    """Nothing is fitted. What has no bearing on a steady bend is the sedan's."""
    front = roll_stiffness(p.K_sf, p.K_tsf, p.T_f, p.K_zt)
    rear = roll_stiffness(p.K_sr, p.K_tsr, p.T_r, p.K_zt)
    load = p.m * G / 4
    cornering = math.radians(-p.tire.p_ky1 * load)
    table = car_of().model_dump() | {
        "mass_kg": p.m,
        "yaw_inertia_kgm2": p.I_z,
        "roll_inertia_kgm2": p.I_Phi_s,
        "wheelbase_m": p.a + p.b,
        "track_m": (p.T_f + p.T_r) / 2,
        "cg_behind_front_axle_m": p.a,
        "cg_height_m": p.h_cg,
        "drag_area_m2": 0.0,
        "payload": {"mass_kg": 0.0, "behind_front_axle_m": p.a, "height_m": p.h_cg},
        "suspension": {
            "roll_stiffness_nm_per_deg": math.radians(front + rear),
            "roll_front_share": front / (front + rear),
            "roll_centre_height_m": (p.h_raf + p.h_rar) / 2,
        },
        # Their tyre's forces are in proportion to its load.
        "tyres": {
            "radius_m": p.R_w,
            "wheel_inertia_kgm2": p.I_y_w,
            "nominal_load_n": load,
            "front_cornering_n_per_deg": cornering,
            "rear_cornering_n_per_deg": cornering,
            "slip_stiffness_per_load": p.tire.p_kx1,
            "grip_load_sensitivity": 0.0,
            "cornering_load_sensitivity": 0.0,
            "rolling_resistance": 0.0,
        },
    }
    table["driveline"]["front_share"] = p.T_se
    return Car.model_validate(table)


def their_bend(p, speed, steer):
    def rates(state, _):
        orders = [4 * (steer - state[STEER]), 3 * (speed - state[FORWARD])]
        return vehicle_dynamics_mb(state.tolist(), orders, p)

    start = init_mb([0, 0, 0, speed, 0, 0, 0], p)
    _, earlier, end = odeint(rates, start, [0, 4, 5], rtol=1e-4, atol=1e-6, mxstep=5000)
    assert end[YAW] == approx(earlier[YAW], rel=0.002)
    # Their y axis points to the right, so a positive turn rolls the body the negative way.
    return end[YAW] / end[FORWARD], -end[ROLL]


def our_bend(p, speed, steer):
    car = as_our_car(p)
    simulation = started(car)
    simulation.set_grip(p.tire.p_dy1)
    simulation.driver.reach_speed(3.6 * speed)
    simulation.driver.steer(math.degrees(steer) * car.steering_ratio, 60)
    simulation.run(8)
    channels = ["yaw_rate", "forward_speed", "roll_angle"]
    yaw, kmh, roll = np.mean(watch(simulation, channels, 3), axis=1)
    return math.radians(yaw) / (kmh / 3.6), math.radians(roll)


@pytest.mark.parametrize("name", NUMBERS)
@pytest.mark.parametrize(
    "bends", [QUICK, pytest.param(SWEEP, marks=pytest.mark.long)], ids=["quick", "sweep"]
)
def test_the_steady_yaw_rate_gain_and_roll_are_those_of_the_multi_body_model(name, bends):
    p, ratios = parameters(name), []
    for kmh, g in bends:
        speed = kmh / 3.6
        steer = g * G * (p.a + p.b) / speed**2
        ratios.append(np.divide(our_bend(p, speed, steer), their_bend(p, speed, steer)))
    gain, roll = 100 * (np.transpose(ratios) - 1)
    print(f"{name}: gain {gain.min():+.1f} to {gain.max():+.1f} %, ", end="")
    print(f"roll {roll.min():+.1f} to {roll.max():+.1f} %")
    assert np.abs(gain).max() < 10
    assert np.abs(roll).max() < 15
