"""Which vehicle a run takes when none is named, and how it says which it has."""

import os
from pathlib import Path


def default_vehicle(*folders: Path) -> str:
    """A vehicle.toml that cannot be read, such as a broken link, is an error and not the sedan."""
    from ecugen.ecu.vehicle import DEFAULT_VEHICLE

    files = (folder / "vehicle.toml" for folder in folders)
    return next((str(file) for file in files if os.path.lexists(file)), DEFAULT_VEHICLE)


def vehicle_line(name: str | Path) -> str:
    from ecugen.ecu.vehicle import load_vehicle  # `--help` is spared this import

    vehicle = load_vehicle(name)
    return f"Vehicle: {vehicle.name} ({vehicle.path.absolute()})"
