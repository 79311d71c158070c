"""The example of a supplier's ECU, and what its results must be."""

from pathlib import Path

EXAMPLE = Path(__file__).parents[4] / "examples" / "supplier"
VEHICLE = EXAMPLE / "vehicle.toml"
CAR_TESTS = "r152/car-to-car"
LATE_WARNING_BREAKS = {"R152 5.2.1.1", "R152 6.10.1", "R152 6.10.1 a"}
