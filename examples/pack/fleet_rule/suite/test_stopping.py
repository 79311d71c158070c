from fleet_rule import PACK, rule

from ecuhil import Bench, clause


@clause("FLEET 1", id="fleet/stop")
def test_it_stops_short(bench: Bench) -> None:
    bench.ignition_on()
    bench.driver.reach_speed(50)
    with bench.record("stop", ["x", "speed"], rate_hz=100) as recording:
        bench.driver.stroke(bench.declared.stopping.pedal_speed_mm_s, seconds=0.06, hold_n=60)
        bench.wait(20, until=("speed", "<", 0.5))
    bench.judge(rule.stopping_distance, PACK.edition(bench.declared), recording.trace)


@clause("FLEET 2", id="fleet/lost-sensor")
def test_a_lost_sensor_lights_the_lamp(bench: Bench) -> None:
    bench.ignition_on()
    bench.expect("bas_lamp").bulb_check()
    bench.faults.inject("pedal_travel", "silent")
    bench.faults.inject("pedal_force", "silent")
    bench.expect("bas_lamp").steady(within=1.0)
