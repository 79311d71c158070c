"""How long a user waits for a command, by the clock on the wall."""

import json
import secrets
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from figure import ECUPROOF, Figure, python

_SUITES_S, _EDIT_S, _HELP_S, _PLUGIN_S = 60, 5, 0.4, 0.1
_EDITS, _STARTS, _FIRSTS = 5, 15, 3
_FIRST_S, _SHORT_TEST_S = 15, 2
_STARTERS_TEST = (*ECUPROOF, "test", "vehicle.toml", "--", "test_fluid.py", "-k", "lost_sensor")
_UNRELATED_TEST = "def test_sum():\n    assert 1 + 1 == 2\n"


def _waited(work: str, seconds: float, baseline: str, result: float, most: float) -> Figure:
    return Figure(
        work, f"{seconds:.3g} s", baseline, f"{result:.2f} s", f"{most} s", result <= most
    )


def suites() -> Iterator[Figure]:
    for vehicle in ("m1-sedan", "n1-van"):
        with TemporaryDirectory() as scratch:
            warm_up = ("--out", Path(scratch, "first"), "--", "-k", "r139")
            python(*ECUPROOF, "test", vehicle, *warm_up)
            out = Path(scratch, "results")
            seconds = python(*ECUPROOF, "test", vehicle, "--out", out).wall_s
            simulated_s = json.loads((out / "results.json").read_bytes())["simulated_s"]
        real_time = f"{simulated_s / 3600:.0f} h in real time"
        yield _waited(f"All four suites, `{vehicle}`", seconds, real_time, seconds, _SUITES_S)


def edit_to_verdict() -> Iterator[Figure]:
    with TemporaryDirectory() as scratch:
        project = Path(scratch)
        python(*ECUPROOF, "init", project)
        python(*_STARTERS_TEST, cwd=project)
        unedited = python(*_STARTERS_TEST, cwd=project).wall_s
        function = project / "fluid.py"
        source, waits = function.read_text(encoding="utf-8"), []
        for _ in range(_EDITS):
            # A new field of the state changes a header too, which makes it the costliest edit.
            added = f"class State:\n    was_{secrets.token_hex(6)}: bool = False\n"
            edited = source.replace("class State:\n", added)
            assert edited != source
            function.write_text(edited, encoding="utf-8")
            waits.append(python(*_STARTERS_TEST, cwd=project).wall_s)
    seconds = median(waits)
    yield _waited(
        "From an edit to a verdict", seconds, f"{unedited:.3g} s unedited", seconds, _EDIT_S
    )


def first_verdict() -> Iterator[Figure]:
    """Of one short test of the sedan with all its functions. A new machine's cache is empty."""
    test, pairs = (*ECUPROOF, "test", "m1-sedan", "--", "-k", "r139 and then_stays_dark"), []
    for _ in range(_FIRSTS):
        with TemporaryDirectory() as scratch:
            folder, cache = Path(scratch), str(Path(scratch, "cache"))
            pairs.append([python(*test, cwd=folder, ECUPROOF_CACHE=cache).wall_s for _ in range(2)])
    first, warm = map(median, zip(*pairs, strict=True))
    yield _waited(
        "The first verdict on a new machine", first, f"{warm:.3g} s warm", first, _FIRST_S
    )


def _in_turns(ours: tuple[str, ...], baseline: tuple[str, ...], cwd: Path) -> tuple[float, float]:
    pairs = [[python(*each, cwd=cwd).wall_s for each in (ours, baseline)] for _ in range(_STARTS)]
    return median(pair[0] for pair in pairs), median(pair[1] for pair in pairs)


def short_test() -> Iterator[Figure]:
    """With a warm cache, which the first of the runs fills."""
    shipped = (*ECUPROOF, "test", "m1-sedan", "--", "-k", "r139/lamp/fault")
    with TemporaryDirectory() as scratch:
        project, unrelated = Path(scratch, "project"), Path(scratch, "test_sum.py")
        python(*ECUPROOF, "init", project)
        unrelated.write_text(_UNRELATED_TEST)
        alone = ("-m", "pytest", "-p", "no:ecuproof", str(unrelated))
        for whose, test in (("a pack", shipped), ("the starter project", _STARTERS_TEST)):
            ours, bare = _in_turns(test, alone, project)
            baseline = f"{bare:.2g} s for pytest alone"
            yield _waited(f"One short test of {whose}", ours, baseline, ours, _SHORT_TEST_S)


def start() -> Iterator[Figure]:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        ours, bare = _in_turns((*ECUPROOF, "--help"), ("-c", ""), folder)
        yield _waited("`ecuproof --help`", ours, f"{bare:.2g} s for Python", ours, _HELP_S)
        (folder / "test_sum.py").write_text(_UNRELATED_TEST)
        ours, bare = _in_turns(("-m", "pytest"), ("-m", "pytest", "-p", "no:ecuproof"), folder)
        without = f"{bare:.3g} s without the plugin"
        yield _waited("An unrelated pytest run", ours, without, ours - bare, _PLUGIN_S)
