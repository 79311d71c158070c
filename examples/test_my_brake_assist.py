"""Tests of your own. Run them with: pytest examples/test_my_brake_assist.py"""

import pytest

from ecuhil import Judgement, Measurement, clause


@clause("R139 5.6.1")
def test_a_lost_pedal_sensor_lights_the_lamp(bench):
    bench.ignition_on()
    bench.expect("bas_lamp").bulb_check()
    bench.faults.inject("pedal_travel", "silent")
    bench.faults.inject("pedal_force", "silent")
    bench.expect("bas_lamp").steady(within=1.0)


def stopping_distance(trace, limit_m):
    """A judge sees only a trace and limits."""
    x = trace.values("x", "m")
    return Judgement([Measurement("stopping_distance", "ours 1", x[-1] - x[0], "m", max=limit_m)])


@clause("ours 1", id="extra/hesitant-driver")
@pytest.mark.parametrize(("kmh", "limit_m"), [(50, 16), (100, 55)], ids=["town", "highway"])
def test_a_driver_who_is_quick_but_too_gentle_still_stops_short(bench, kmh, limit_m):
    if not bench.declared.bas or bench.declared.bas.category != "B":
        bench.not_applicable("The test is for a brake assist that pedal speed triggers.")
    bench.conditions["speed_kmh"] = kmh
    bench.ignition_on()
    bench.driver.reach_speed(kmh)
    with bench.record("stop", ["x", "speed"], rate_hz=100) as recording:
        bench.driver.stroke(speed_mm_s=500, seconds=0.06, hold_n=60)
        bench.expect("bas_active").on(within=0.1)
        stopped = bench.wait(20, until=("speed", "<", 0.5))
    assert stopped
    bench.judge(stopping_distance, recording.trace, limit_m)


def test_gentle_braking_gets_no_assistance(bench):
    bench.ignition_on()
    bench.driver.reach_speed(80)
    bench.driver.brake(force_n=40, rate_n_s=40)
    bench.expect("bas_active").off(hold=3.0)
    assert bench.value("deceleration") > 0.7  # the car did brake
