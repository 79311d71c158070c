"""What we ask of a bulb check, for which the regulations give no figure."""

from ecuhil.analysis import lamps
from ecuhil.bench.bench import Bench
from ecuhil.bench.expect import HOLD_S
from ecuhil.core.clause import EXTRA


def check_easy_to_see(bench: Bench, lamp: str, table: str) -> None:
    """`table` is the one that declares the lamp's function."""
    declared = getattr(bench.declared, table)
    shared = getattr(declared, "common_space", [])
    if declared is None or shared is True or lamp in (shared or ()):
        bench.not_applicable(f"The declaration gives {lamp} no bulb check.")
    with bench.record("bulb-check", ["speed"], 1.0) as recording:
        bench.ignition_on()
        since = bench.time
        lit = bench.expect(lamp).bulb_check().measurements
    if lit:
        signal, ignition = (recording.trace.waveforms[name] for name in (lamp, "ignition"))
        watch = lamps.Watch(lamp, signal, ignition, bench.declared.bulb_check, since, EXTRA)
        bench.judge(lamps.easy_to_see, watch, HOLD_S)
