"""Run these with `pytest`, or with `pytest --ecu-target=emu`."""

from ecuhil import clause


def start_with_a_full_tank(bench):
    bench.faults.override("fluid_level", 80)  # the simulated car has no such sensor of its own
    bench.ignition_on()
    bench.expect("fluid_lamp").bulb_check()


@clause("fluid 1")
def test_a_low_level_warns_but_sloshing_does_not(bench):
    start_with_a_full_tank(bench)
    bench.faults.override("fluid_level", 10)
    bench.expect("fluid_lamp").off(hold=1.0)
    bench.expect("fluid_lamp").steady(within=1.0)


@clause("fluid 2")
def test_a_lost_sensor_warns_and_is_stored(bench):
    start_with_a_full_tank(bench)
    bench.faults.inject("fluid_level", "silent")
    bench.expect("fluid_lamp").steady(within=1.0)
    bench.expect_fault_code("fluid_level")
