"""What we ask of a bulb check, for which the regulations give no figure."""

from dataclasses import replace

from ecuhil.bench.bench import Bench
from ecuhil.core.judgement import Judgement

LIGHTS_WITHIN_S, LIT_FOR_S = 0.5, 1.0


def check_easy_to_see(bench: Bench, lamp: str, table: str) -> None:
    """`table` is the one that declares the lamp's function."""
    declared = getattr(bench.declared, table)
    shared = getattr(declared, "common_space", [])
    if declared is None or shared is True or lamp in (shared or ()):
        bench.not_applicable(f"The declaration gives {lamp} no bulb check.")
    bench.ignition_on()
    found = {each.name: each for each in bench.expect(lamp).bulb_check().measurements}
    if found:
        delay, duration = (found[f"{lamp}_bulb_check_{what}"] for what in ("delay", "duration"))
        tighter = [replace(delay, max=LIGHTS_WITHIN_S), replace(duration, min=LIT_FOR_S)]
        bench.judge(Judgement, tighter)
