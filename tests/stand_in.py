"""The example of a supplier's ECU, and what its results must be."""

import runpy
from pathlib import Path

from ecuhil.judgement import Verdict

EXAMPLE = Path(__file__).parents[1] / "examples" / "supplier"
VEHICLE = EXAMPLE / "vehicle.toml"
PROGRAM = runpy.run_path(str(EXAMPLE / "ecu.py"))
CAR_TESTS = "r152/car-to-car"
LATE_WARNING_BREAKS = {"R152 5.2.1.1", "R152 6.10.1", "R152 6.10.1 a"}


def failed_clauses(tests):
    """Fails unless every failure is that of a measurement."""
    assert not [failure for test in tests for failure in test.judgement.failures]
    measurements = (m for test in tests for m in test.judgement.measurements)
    return {m.clause for m in measurements if m.verdict is Verdict.FAIL}
