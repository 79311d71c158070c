"""Finds the ranges to search, in the packs' suites or in the user's files."""

import ast
import importlib
import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from ecugen.errors import InputError
from ecuhil.bench.bench import Bench
from ecuhil.bench.ranges.over import RangeTest, range_tests_in
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.operating_range import Between, Parameters, Point
from ecuhil.core.rules.registry import packs
from ecuhil.runner.scenario_marks import id_and_clauses, marks_of

_MOST_LISTED = 8
_NO_FIXTURES = "A search runs none, so do its work in the scenario."


@dataclass(frozen=True)
class Space:
    """One range, with the calibration values that are swept beside its own parameters."""

    test: RangeTest
    clauses: Sequence[str]
    module: ModuleType
    name: str  # of its function
    own: Parameters
    swept: Parameters

    @property
    def id(self) -> str:
        return self.test.range.id

    @property
    def file(self) -> Path:
        return Path(str(self.module.__file__))

    @property
    def parameters(self) -> Parameters:
        return {**self.own, **self.swept}

    def overrides(self, point: Point) -> list[str]:
        return [f"{key}={point[key]}" for key in self.swept]

    def drive(self, bench: Bench, point: Point, car: int) -> None:
        bench.choose_car(car)
        if self.swept:
            bench.calibrate(*self.overrides(point))
        self.test.at(bench, **{name: point[name] for name in self.own})


def find_spaces(
    declared: Declared, files: Sequence[Path], wanted: Sequence[str], swept: Parameters
) -> dict[str, Space]:
    """By id. Without files they are those of the declared packs, whose names select them too."""
    fitted = (pack for pack in packs().values() if pack.table in declared.fitted)
    sources = [("", file) for file in files] or [
        (pack.name, file) for pack in fitted for file in sorted(pack.suite.rglob("test_*.py"))
    ]
    spaces: dict[str, Space] = {}
    chosen: dict[str, set[str]] = {text: set() for text in wanted}
    for pack, file in sources:
        module = _imported(file)
        if range_tests_in(module):
            _refuse_autouse(file.resolve())
        elif files:
            raise InputError(f"{file} has no range. Give a test's function @over(Range(…)).")
        for space in _spaces_in(module, declared, swept):
            if spaces.setdefault(space.id, space).test is not space.test:
                raise InputError(f"{file}: two ranges have the id {space.id}. Rename one.")
            for text, ids in chosen.items():
                ids |= (
                    {space.id}
                    if text.lower() in space.id.lower() or text.lower() == pack
                    else set()
                )
    if not spaces:
        raise InputError("No range concerns this vehicle. Give one with --scenario FILE.")
    for text in (text for text, ids in chosen.items() if not ids):
        raise InputError(
            f"-k {text}: no range has that in its id. Repeat -k for several. Some of the "
            f"{len(spaces)} ids are {', '.join([*spaces][:_MOST_LISTED])}; --list gives all."
        )
    return {
        id: s for id, s in spaces.items() if not wanted or any(id in c for c in chosen.values())
    }


def _spaces_in(module: ModuleType, declared: Declared, swept: Parameters) -> Iterator[Space]:
    for name, test in range_tests_in(module).items():
        function = getattr(module, name)
        if any(mark.name == "usefixtures" for mark in marks_of(function)):
            raise InputError(f"{test.range.id} uses a fixture. {_NO_FIXTURES}")
        if test.range.applies(declared):
            clauses = id_and_clauses(function, {})[1]
            yield Space(test, clauses, module, name, test.parameters(declared), swept)


def _refuse_autouse(file: Path) -> None:
    """Under pytest, such a fixture would prepare or check each run."""
    for path in filter(Path.is_file, [file, *(folder / "conftest.py" for folder in file.parents)]):
        with suppress(SyntaxError, ValueError):  # then pytest could not use it either
            for node in ast.walk(ast.parse(path.read_bytes())):
                if (
                    isinstance(node, ast.FunctionDef)
                    and "autouse=True" in "".join(map(ast.unparse, node.decorator_list))
                    and (path == file or "bench" in (each.arg for each in node.args.args))
                ):
                    raise InputError(f"{path}: {node.name} is an autouse fixture. {_NO_FIXTURES}")


def import_root(file: Path) -> Path:
    """The folder from which Python imports it: the first above it that is no package."""
    return next(folder for folder in file.parents if not (folder / "__init__.py").is_file())


def _imported(file: Path) -> ModuleType:
    """By its own name, as a counterexample will import it."""
    if not (file.is_file() and file.suffix == ".py"):
        raise InputError(f"--scenario {file}: there is no such Python file.")
    root = import_root(file := file.resolve())
    parts = file.relative_to(root).with_suffix("").parts
    if not all(part.isidentifier() for part in parts):
        raise InputError(
            f"{file}: a test could not import it. Use letters, digits and _ in its name."
        )
    if str(root) not in sys.path:
        sys.path.append(str(root))
    try:
        module = importlib.import_module(".".join(parts))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except Exception as error:
        raise InputError(f"{file} cannot be imported: {type(error).__name__}: {error}") from None
    if Path(str(getattr(module, "__file__", ""))).resolve() != file:
        raise InputError(f"{file}: Python has another module named {module.__name__}. Rename it.")
    return module


def parse_sweeps(texts: Sequence[str]) -> Mapping[str, Between]:
    swept = {}
    for text in texts:
        key, _, ends = (part.strip() for part in text.partition("="))
        try:
            low, high = map(float, ends.split(".."))
        except ValueError:
            low = high = math.nan
        if not (-math.inf < low < high < math.inf and "." in key):
            raise InputError(
                f"--sweep {text}: write FUNCTION.KEY=LOW..HIGH, with the lower value first and a "
                "point for decimals, such as aebs.braking_threshold=5..7.5."
            )
        if key in swept:
            raise InputError(f"--sweep {key} is given twice. Leave one out.")
        swept[key] = Between(low, high)
    return swept
