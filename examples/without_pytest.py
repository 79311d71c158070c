"""Sweeps a scenario with no pytest. Run it with `python examples/without_pytest.py`."""

from ecuhil.runner.run import Runner


def no_assistance(bench, force_n):
    bench.ignition_on()
    bench.driver.reach_speed(80)
    bench.driver.brake(force_n, rate_n_s=50)
    bench.expect("bas_active").off(hold=2.0)


with Runner("m1-sedan") as runner:
    outcomes = [runner.run(no_assistance, {"force_n": n}) for n in (20, 40)]
    print(runner.write("results", outcomes).verdict)
