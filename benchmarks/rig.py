"""How well the bench keeps time against `ecuproof serve`, beside a loop that only sleeps.

Usage: python benchmarks/rig.py [SECONDS]. Run it on an idle machine; the default is ten minutes.
"""

import multiprocessing
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ecugen.function import TICK_MS
from ecuhil.bench.bench import Bench
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome
from ecuhil.runner.run_context import RunContext
from ecuhil.runner.settings import Settings
from ecuhil.targets.registry import parse_target
from ecuhil.targets.rig.priority import hurry

TARGET_P99_MS = 2.0
MOST_DRIFT_MS = TICK_MS
LOOSE_LIMITS = "\n[limits]\np99_ms = 1000\nworst_ms = 1000\n"  # to measure, and not to stop
BASELINE_S = 20.0
PROBES = 20


def sleeping_loop(seconds: float) -> list[float]:
    """Median, 99th percentile and worst lateness in ms: what the machine allows at best."""
    hurry()
    late, origin = [], time.perf_counter()
    for tick in range(round(seconds * 1000 / TICK_MS)):
        due = origin + tick * TICK_MS / 1000
        time.sleep(max(0.0, due - time.perf_counter()))
        late.append(1000 * (time.perf_counter() - due))
    return [float(value) for value in np.percentile(late, (50, 99, 100))]


def wall_less_plant_ms(bench: Bench) -> float:
    """The least of several looks, since a busy machine can only make one late."""
    looks = []
    for _ in range(PROBES):
        bench.wait(0.01)
        plant = bench.time
        looks.append(time.perf_counter() - plant)
    return 1000 * min(looks)


def drive(rig: Path, seconds: float) -> tuple[Outcome, float]:
    outcome = Outcome("benchmark", Judgement())
    with closing(RunContext(Settings("m1-sedan", parse_target(str(rig))))) as context:
        with closing(Bench(context, outcome)) as bench:
            bench.ignition_on()
            bench.driver.hold_speed(80)
            before = wall_less_plant_ms(bench)
            bench.wait(seconds)
            drift_ms = wall_less_plant_ms(bench) - before
        return outcome, drift_ms


def main(seconds: float) -> int:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        baseline = pool.apply(sleeping_loop, (min(seconds, BASELINE_S),))
    with TemporaryDirectory() as folder:
        served, rig = Path(folder, "served.toml"), Path(folder, "rig.toml")
        command = [sys.executable, "-m", "ecuhil", "serve", "--rig-file", str(served)]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
            try:
                while not served.exists():  # it names the vehicle before the rig is ready
                    assert server.stdout and server.stdout.readline(), "serve did not start"
                rig.write_text(served.read_text(encoding="utf-8") + LOOSE_LIMITS, encoding="utf-8")
                outcome, drift_ms = drive(rig, seconds)
            finally:
                server.terminate()
    ours = [float(outcome.rig[f"lateness_{which}_ms"]) for which in ("median", "p99", "worst")]
    print(f"{'Lateness of a tick, ms':32}  median     99 %    worst")
    for name, figures in (
        ("A loop that only sleeps", baseline),
        (f"The bench, {seconds:g} s", ours),
    ):
        print(f"{name:32}" + "".join(f"{figure:8.2f} " for figure in figures))
    print(f"Drift: {drift_ms:+.2f} ms. Bus load: {outcome.rig['bus_load_percent']} %.")
    print(*outcome.judgement.invalid, sep="\n", end="")
    met = ours[1] <= TARGET_P99_MS and abs(drift_ms) <= MOST_DRIFT_MS
    met &= not outcome.judgement.invalid
    print(f"Target: 99 % within {TARGET_P99_MS:g} ms, drift within a tick. Met: {met}.")
    return not met


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if len(sys.argv) > 1 else 600.0))
