"""The ECUs whose C the checkers read."""

import tempfile
from functools import cache
from pathlib import Path

import pytest

from ecugen.can.mapping.signal_map import load_bus
from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecuhil.project.starter import start_project
from tests.support.shared_files import ROOT, SHARED, needs_shared

_PROJECT = tempfile.TemporaryDirectory()  # an image is built from its source later
_FOREIGN = ("giulia", "mustang", "rav4")
EXAMPLES = (
    *(pytest.param(name, marks=[pytest.mark.long, needs_shared]) for name in _FOREIGN),
    pytest.param("new-project", marks=pytest.mark.long),
)


def load_subject(vehicle_file, dbcs=()):
    vehicle = load_vehicle(str(vehicle_file))
    return generate(vehicle, bus=load_bus(vehicle.map, dbcs))


@cache
def subject(name):
    if name == "sampler":
        return load_subject(Path(__file__).with_name(name) / "vehicle.toml")
    if name == "new-project":
        start_project(Path(_PROJECT.name))
        return load_subject(Path(_PROJECT.name, "vehicle.toml"))
    if name in _FOREIGN:
        dbcs = [str(path) for path in (SHARED / "recordings" / name).glob("*.dbc")]
        return load_subject(ROOT / "examples" / name / "vehicle.toml", dbcs)
    return load_subject(name)


def edited(files, *edits):
    """With each (file, old, new) applied, in the one place where it fits."""
    files = dict(files)
    for name, old, new in edits:
        assert files[name].count(old) == 1, f"{name} must have {old!r} once"
        files[name] = files[name].replace(old, new)
    return files
