"""The vehicle file. The generator reads its calibration; the harness reads the rest."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ecugen.errors import InputError, suggestion
from ecugen.files.resources import BUILT_IN_VEHICLES, REFERENCE_MAP
from ecugen.files.toml import Section, beside, read_toml

DEFAULT_VEHICLE = "m1-sedan"
_CARS_BY_CATEGORY = {"M1": "m1-sedan", "N1": "n1-van"}


class _VehicleFile(Section):
    name: str | None = None
    map: str | None = None
    functions: tuple[str, ...] = ()
    requirements: tuple[str, ...] | str = ()
    car: dict[str, Any] | None = None
    calibration: dict[str, dict[str, Any]] | None = None
    declared: dict[str, Any] | None = None


@dataclass(frozen=True)
class Vehicle:
    path: Path
    name: str
    map: Path
    functions: tuple[Path, ...]  # the user's own
    car: dict[str, Any] | None
    calibration: dict[str, dict[str, Any]]
    declared: dict[str, Any]
    requirements: tuple[Path, ...] = ()  # CSV files
    borrows_car: bool = False  # its file has none, so it takes a built-in vehicle's

    @property
    def supplied(self) -> bool:
        """Whether its ECU is a supplier's, of which there is nothing to build."""
        return not (self.calibration or self.functions)


def load_vehicle(name_or_path: str | Path = DEFAULT_VEHICLE) -> Vehicle:
    built_in = {path.stem: path for path in BUILT_IN_VEHICLES.glob("*.toml")}
    path = Path(name_or_path)
    if not path.is_file():
        if str(name_or_path) not in built_in:
            raise InputError(
                f"{name_or_path} is neither a file nor a built-in vehicle. "
                + suggestion(str(name_or_path), built_in)
            )
        path = built_in[str(name_or_path)]
    file = read_toml(path, _VehicleFile)
    lists = [file.requirements] if isinstance(file.requirements, str) else file.requirements
    vehicle = Vehicle(
        path=path,
        name=file.name or path.stem,
        map=beside(path, file.map) if file.map else REFERENCE_MAP,
        functions=tuple(beside(path, function) for function in file.functions),
        car=file.car,
        calibration=file.calibration or {},
        declared=file.declared or {},
        requirements=tuple(beside(path, each) for each in lists),
    )
    lender = _CARS_BY_CATEGORY.get(str(vehicle.declared.get("category")))
    if vehicle.supplied and vehicle.car is None and lender:
        # In the name, so that no result can leave out that the car is not the maker's.
        name = f"{vehicle.name} in the built-in car {lender}"
        car = read_toml(built_in[lender], _VehicleFile).car
        return replace(vehicle, name=name, car=car, borrows_car=True)
    return vehicle
