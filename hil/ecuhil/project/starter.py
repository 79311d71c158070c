"""`ecuproof init`: the built-in sedan and the reference bus, with a user's own function.

With `--copy`, also editable copies of built-in functions.
"""

import os
import re
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ecugen.ecu.loading.copies import editable_copy
from ecugen.errors import InputError
from ecugen.files.atomic_write import replace_files
from ecugen.files.resources import BUILT_IN_VEHICLES, REFERENCE_MAP, STARTER
from ecugen.files.text import read_text
from ecugen.toolchain import write_files

_MESSAGE = """
BO_ 800 FLUID: 1 BRAKES
 SG_ LEVEL : 0|8@1+ (0.5,0) [0|100] "%" ECU

CM_ """
_MAPPED = """
[messages.FLUID]
cycle_ms = 100

[inputs]
fluid_level = { signal = "FLUID.LEVEL", invalid = 255 }
"""
_VEHICLE = "vehicle.toml"
_NEXT = """\
In that folder, try:
  pytest            the tests of fluid.py; add --ecu-target=emu for the image
  ecuproof build    the C and the image
  ecuproof test     the regulation suites
There, each takes vehicle.toml unless you name another. To add a function of your own, follow
docs/guides/develop.md in ecuproof's source."""


def start_project(folder: Path, copies: Sequence[str] = ()) -> list[str]:
    """Returns lines for the terminal. A folder that has a project gets only the copies."""
    files = {name: text for each in copies for name, text in editable_copy(each).items()}
    listed = [f"{name}.py" for name in dict.fromkeys(copies)]
    existing = bool(copies) and any(p.name != "pyproject.toml" for p in folder.glob("*.toml"))
    if not existing:
        files = _new_project(["fluid.py", *listed]) | files
    if taken := [name for name in files if os.path.lexists(folder / name)]:
        remedy = "Move those away" if existing else "Choose another folder"
        raise InputError(f"{folder} already has {', '.join(taken)}. {remedy}.")
    write_files(files, folder)
    wrote = f"Wrote {', '.join(files)} in {folder.resolve()}"
    if not existing:
        return [wrote, _NEXT]
    if _add_functions(folder / _VEHICLE, listed):
        return [wrote, f"{_VEHICLE} now lists {_quoted(listed)}, in place of what is built in."]
    return [wrote, f"Not yet in use: add {_quoted(listed)} to `functions` in your vehicle file."]


def _quoted(names: Sequence[str]) -> str:
    return ", ".join(f'"{name}"' for name in names)


def _add_functions(path: Path, names: list[str]) -> bool:
    """Whether it could, with every other byte of the vehicle file left as it is."""
    with suppress(OSError, ValueError, TypeError):
        text = path.read_bytes().decode()
        before = tomllib.loads(text)
        known = before.get("functions", [])
        if not (new := [name for name in names if name not in known]):
            return True
        if "functions" in before:
            start = r"(?m)^\s*functions\s*=\s*\["
            text = re.sub(start, rf"\g<0>{_quoted(new)}{', ' * bool(known)}", text, count=1)
        elif "calibration" in before:  # with neither, the ECU is a supplier's
            end = "\r\n" if "\r\n" in text else "\n"
            text = f"functions = [{_quoted(new)}]{end}{text}"
        if tomllib.loads(text) == before | {"functions": new + known}:
            replace_files({path.resolve(): text})
            return True
    return False


def _new_project(functions: list[str]) -> dict[str, str]:
    own = f'name = "my-car"\nmap = "map.toml"\nfunctions = [{_quoted(functions)}]'
    vehicle = read_text(BUILT_IN_VEHICLES / "m1-sedan.toml").replace('name = "m1-sedan"', own)
    signal_map = read_text(REFERENCE_MAP).partition("\n")[2].replace("reference.dbc", "bus.dbc")
    return {
        _VEHICLE: f"{vehicle}\n[calibration.fluid]\nlow = 20  # %\n",
        "map.toml": signal_map.replace("\n[inputs]\n", _MAPPED),
        "bus.dbc": read_text(REFERENCE_MAP.with_suffix(".dbc")).replace("\nCM_ ", _MESSAGE, 1),
        **{name: read_text(STARTER / name) for name in ("fluid.py", "test_fluid.py")},
        "pytest.ini": "[pytest]\naddopts = --ecu-vehicle=vehicle.toml\n",
    }
