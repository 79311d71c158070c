"""evidence/run.json: what a folder says of its run as a whole."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import TypeAdapter

from ecugen.errors import InputError
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.registry import declared_in, editions_of, packs
from ecuhil.core.serial import plain
from ecuhil.results.evidence.out_folder import RUN

FORMAT = 3
HARNESS = Path(__file__).resolve().parents[2]
# The fields of Results that stand in run.json under their own names.
_FIELDS = {
    name: kind for name, kind in get_type_hints(Results).items() if name not in ("tests", "inputs")
}
# The fields of an Outcome that are settled only after its record has been stored.
_SETTLED_LATER = ("id", "rerun", "simulated_s")


class NoRun(InputError):
    """The folder's own description cannot be read."""


def read_run(out: Path) -> dict[str, Any]:
    """Of any format."""
    try:
        run: dict[str, Any] = json.loads((out / RUN).read_bytes())
        if type(run["format"]) is int:
            return run
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        pass
    raise NoRun(f"{out}: {RUN} is missing or damaged. Name a result folder.")


def describe(results: Results) -> dict[str, Any]:
    """Each test must have been stored."""
    described: dict[str, Any] = {
        name: TypeAdapter(kind).dump_python(getattr(results, name), warnings=False)
        for name, kind in _FIELDS.items()
    }
    return dict(json.loads(json.dumps(described, default=sorted))) | {  # a set becomes a list
        "editions": edition_keys(results),
        "limits": limit_digests(results),
        "tests": [
            {name: getattr(test, name) for name in _SETTLED_LATER} | {"record": test.files[0]}
            for test in results.tests
        ],
    }


def results_of(run: dict[str, Any], outcomes: Iterable[Outcome]) -> Results:
    """`outcomes` are those of the records that the run lists."""
    fields = {
        n: TypeAdapter(kind).validate_python(run[n]) for n, kind in _FIELDS.items() if n in run
    }
    tests = [
        replace(outcome, **{name: listed[name] for name in _SETTLED_LATER if name in listed})
        for listed, outcome in zip(run["tests"], outcomes, strict=True)
    ]
    return Results(tests=tests, **fields)


def edition_keys(results: Results) -> dict[str, str]:
    """By pack, of those that the run declares."""
    declared = declared_in(results)
    editions = editions_of(declared)
    return {name: editions[name].key for name, pack in packs().items() if pack.table in declared}


def limit_digests(results: Results) -> dict[str, str]:
    """By pack. One changes with any value of the edition that the run was judged by."""

    def written(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): written(item) for key, item in value.items()}
        if isinstance(value, list | set | frozenset):
            return [*map(written, value)] if isinstance(value, list) else sorted(map(repr, value))
        return getattr(value, "__qualname__", value)  # a function's repr has its address

    return {
        name: hashlib.sha256(repr(written(plain(edition))).encode()).hexdigest()[:16]
        for name, edition in editions_of(declared_in(results)).items()
    }


@cache
def writer_digest() -> str | None:
    """The same for two installations that word their results alike. None with an outside pack."""
    if not all(pack.suite.resolve().is_relative_to(HARNESS) for pack in packs().values()):
        return None
    sources = sorted(path for path in HARNESS.rglob("*") if path.suffix in (".py", ".html", ".css"))
    about = f"{version('ecuproof')} {list(packs())}".encode()
    return hashlib.sha256(b"".join([about, *map(Path.read_bytes, sources)])).hexdigest()
