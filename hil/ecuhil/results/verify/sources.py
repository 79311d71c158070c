"""The stored copies of the files that say what was tested. They are read as data, and never run."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import Any, cast

from pydantic import RootModel

from ecugen.can.mapping.braces import expand
from ecugen.errors import InputError
from ecugen.files.toml import read_toml
from ecuhil.core.requirement import Requirement
from ecuhil.core.rules.plan import TestedVehicle
from ecuhil.core.rules.registry import read_declared
from ecuhil.core.rules.requirements import read_requirements
from ecuhil.results.evidence.folder import listed_files
from ecuhil.results.evidence.store import EVIDENCE, digest

Table = dict[str, Any]
_ANY_TABLE = cast(Any, RootModel[Table])


class Sources:
    def __init__(self, out: Path, run: dict[str, Any]) -> None:
        self._out = out
        self._overrides = str(run["subject"].get("overrides", ""))
        self._inputs: dict[str, dict[str, Any]] = run["inputs"]

    def differences(self) -> Iterator[str]:
        stored = {
            name for name in listed_files(self._out) if name.startswith(f"{EVIDENCE}/inputs/")
        }
        for each in self._inputs.values():
            if (copy := each["copy"]) and copy not in stored:
                yield f"{copy} is missing."
            elif copy and digest(self._out / copy) != each["sha256"]:
                yield f"{copy} has been changed, and the manifest with it."

    def tables_with(self, key: str) -> list[Table]:
        """The TOML files that have this key, in the order in which the run read them."""
        return [table for table in self._tables if key in table]

    @cached_property
    def _tables(self) -> list[Table]:
        """A copy that run.json does not name comes last, so that leaving it out hides nothing."""
        named = [self._out / each["copy"] for each in self._inputs.values() if each["copy"]]
        stored = sorted((self._out / EVIDENCE / "inputs").glob("[!.]*"))
        tables = []
        for path in dict.fromkeys([*(path for path in named if path in stored), *stored]):
            with suppress(InputError):
                tables.append(read_toml(path, _ANY_TABLE).root)
        return tables

    def has_test_file(self, node: str) -> bool:
        """Whether pytest's name for a test is of a user's file. Ours are not copied."""
        file = _file_name(node.partition("::")[0])
        return file.endswith(".py") and any(
            _file_name(path) == file and copy for path, copy in self.copies().items()
        )

    def copies(self) -> dict[str, Path | None]:
        """By the original's path, in the order in which the run read them."""
        stored = listed_files(self._out)
        return {
            path: self._out / each["copy"] if each["copy"] in stored else None
            for path, each in self._inputs.items()
        }

    def has_rig(self) -> bool:
        return any(isinstance(file["can"], dict) for file in self.tables_with("can"))

    def requirements(self) -> set[Requirement] | None:
        """Those of the files that the vehicle file names. None if one is not stored, or is bad."""
        written = self.tables_with("declared")[0].get("requirements", [])
        names = {*map(_file_name, [written] if isinstance(written, str) else written)}
        copies = {k: each["copy"] for k, each in self._inputs.items() if _file_name(k) in names}
        stored = listed_files(self._out)
        if {*map(_file_name, copies)} == names and all(each in stored for each in copies.values()):
            with suppress(InputError):
                files = (read_requirements(self._out / copy) for copy in copies.values())
                return {each for file in files for _, each in file}
        return None

    def declared(self) -> Table:
        """As the vehicle file has it. Empty if there is none."""
        return next((dict(file["declared"]) for file in self.tables_with("declared")), {})

    def vehicle(self) -> TestedVehicle:
        """Raises ValueError or LookupError if there is no vehicle file with a sound declaration."""
        file = self.tables_with("declared")[0]
        mapped = _inexpressible(self.tables_with("inputs")[0])
        calibration, has_own = file.get("calibration", {}), bool(file.get("functions"))
        unsure = re.findall(r"(\w+\.\w+)\s*=", self._overrides)
        # A user's function takes the place of the built-in one whose name it gives itself.
        code = b"".join(map(Path.read_bytes, self._out.glob(f"{EVIDENCE}/inputs/*.py.copy")))
        named = re.findall(rb"""["'](\w+)["']""", code) if has_own else []
        unsure += [name.decode() for name in named]
        declared = read_declared(file["declared"])
        return TestedVehicle(declared, [*mapped], calibration, has_own, unsure, mapped)


def _inexpressible(signal_map: Table) -> dict[str, list[str]]:
    """By each input that is on the bus, the kinds of fault for which the map may lack a key."""
    keys = defaultdict(set)
    for pattern, table in signal_map.get("messages", {}).items():
        for message in expand(pattern, "messages"):
            keys[message].update(table)
    lacking = {}
    for name, entry in signal_map["inputs"].items():
        entry = entry if isinstance(entry, dict) else {"signal": entry}
        if "default" not in entry:
            patterns = entry["signal"] if isinstance(entry["signal"], list) else [entry["signal"]]
            messages = [s.rpartition(".")[0] for each in patterns for s in expand(each, "inputs")]
            lacking[name] = [
                kind
                for kind in ("checksum", "counter")
                if any(kind not in keys[m] for m in messages)
            ] + ["invalid"] * (entry.get("invalid", []) == [])
    return lacking


def _file_name(path: str) -> str:
    """The run may have been on Windows."""
    return PureWindowsPath(path).name
