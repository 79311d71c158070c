"""Which branches of the functions' C the shipped suites do not take: docs/architecture.md."""

import ctypes
import json
import re
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import pytest

from ecugen.compiler.emit.functions import CORRUPT
from ecugen.ecu.loading.copies import BUILT_IN_FILES
from ecuhil.core.rules.registry import packs

from . import gcc
from .mutants import VEHICLES, sound_source
from .reasons import UNREACHED, complaints, load_reasons

_COUNTED = {f"{module}.c" for module in BUILT_IN_FILES}
_DUMP = {"dump.c": "void __gcov_dump(void);\nvoid dump(void) { __gcov_dump(); }\n"}
_ORIGIN = re.compile(r"/[*/] (\w+)\.py:(\d+) ")


def count_branches(folder, vehicles, pytest_arguments):
    """Runs the suites. How often each branch was taken, by the Python line that it comes from."""
    libraries = set()

    def counting_library(files, _flags):
        libraries.add(path := gcc.library(files | _DUMP, folder, ["--coverage"], _COUNTED))
        return path

    with patch("ecuhil.targets.sil.target.inlined_library", counting_library):
        for vehicle in vehicles:
            options = ["-q", "-p", "no:cacheprovider", f"--ecu-vehicle={vehicle}"]
            suites = (str(pack.suite) for pack in packs().values())
            if pytest.main([*suites, *options, *pytest_arguments]):
                sys.exit(f"The suites do not pass for {vehicle}, so nothing is counted.")
    for path in libraries:
        ctypes.CDLL(str(path)).dump()
    counts = {}
    for notes in folder.glob("*.gcno"):
        report = gcc.run(folder, "gcov", "--json-format", "--stdout", "-b", notes.name)
        for file in json.loads(report)["files"]:
            if file["file"] in _COUNTED:
                origins = list(_origins(folder / file["file"]))
                guarded = set(_guarded_switches(folder / file["file"]))
                for line in file["lines"]:
                    taken = [branch["count"] for branch in line["branches"]]
                    # No test from outside can corrupt an enum.
                    if line["line_number"] in guarded:
                        taken.remove(0)
                    if not line.get("function_name", "").endswith("_repair"):
                        counts.setdefault(origins[line["line_number"] - 1], []).extend(taken)
    return {origin: taken for origin, taken in sorted(counts.items()) if taken}


def _origins(c_file):
    """For each line of the C, the module and the line that the last comment names."""
    origin = (c_file.stem, 1)
    for line in c_file.read_text(encoding="utf-8").splitlines():
        if found := _ORIGIN.search(line):
            origin = found[1], int(found[2])
        yield origin


def _guarded_switches(c_file):
    """The lines of those whose default is for a corrupt enum."""
    latest = {}  # by indentation
    for number, line in enumerate(c_file.read_text(encoding="utf-8").splitlines(), 1):
        margin = len(line) - len(line.lstrip())
        if line.lstrip().startswith("switch ("):
            latest[margin] = number
        elif CORRUPT in line:
            yield latest[margin - 4]


def unreached(counts):
    """Names without line numbers, so that they outlast edits elsewhere."""
    seen = Counter()
    for (module, number), taken in counts.items():
        lines = sound_source(module).splitlines()
        name = f"{module}: {lines[number - 1].strip()}"
        seen[name] += 1
        if missed := taken.count(0):
            yield f"{name}{f' ({seen[name]})' if seen[name] > 1 else ''} [{missed}]"


def main(pytest_arguments):
    with TemporaryDirectory() as folder:
        counts = count_branches(Path(folder), VEHICLES, pytest_arguments)
    taken = [count for each in counts.values() for count in each]
    print(f"{len(taken) - taken.count(0)} of {len(taken)} branches are taken.")
    return "\n".join(complaints(load_reasons(UNREACHED), list(unreached(counts)))) or None


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
