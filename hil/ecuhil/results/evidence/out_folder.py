"""The folder that `--out` names: one run at a time, and earlier results out of a CI server's way.

It imports little, since it does its work before anything else can go wrong.
"""

import json
import os
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from ecugen.errors import InputError
from ecugen.files.atomic_write import writing
from ecuhil.results.evidence.store import EVIDENCE

MANIFEST = "manifest.sha256"
SIGNATURE = f"{MANIFEST}.sig"
RUN = f"{EVIDENCE}/run.json"
RESULTS = ("results.json", "junit.xml", "report.html", MANIFEST, SIGNATURE, EVIDENCE)
COUNTEREXAMPLES = "counterexamples"
EXPLORATION = (*RESULTS, COUNTEREXAMPLES)
FINDINGS = ("back-to-back.json",)  # the first of each states the verdict
_LOCK = ".in-use"
_HALF_MADE = re.compile(r"inputs|inputs/\d+-[^/]+|\.run\.json-\d+")


class FolderInUse(InputError):
    pass


@contextmanager
def claimed(out: Path) -> Iterator[None]:
    """A second run would move the first one's evidence away, and later delete the rest."""
    from filelock import FileLock, Timeout

    lock = FileLock(out / _LOCK, timeout=0)
    with writing(out):
        out.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise FolderInUse(
                f"{out}: another run is writing here. Choose another folder with --out."
            ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            (out / _LOCK).unlink()
        lock.release()


def is_in_use(out: Path) -> bool:
    """The lock's file alone does not tell, since a run that is killed leaves it behind."""
    try:
        if os.path.lexists(out / _LOCK):
            with claimed(out):
                pass
    except InputError as error:
        return isinstance(error, FolderInUse)
    return False


def is_unfinished(out: Path) -> bool:
    """Whether it holds a run that was cut off. That is no pass, and may wait for --resume."""
    run = _read(out / RUN)
    has_tests_left = bool(run) and bool(run.get("cut_off", "tests" not in run))
    return has_tests_left and _read(out / RESULTS[0]).get("verdict") in ("fail", "invalid")


def moved(aside: Path | None) -> list[str]:
    """Lines for the terminal."""
    return [f"The earlier results are now in {aside}."] if aside else []


def clear(out: Path, names: Sequence[str] = RESULTS) -> Path | None:
    """The first step of a run. A folder that another run holds is left alone."""
    if not _present(out, names):
        return None
    try:
        with claimed(out):
            return set_aside(out, names)
    except FolderInUse:
        return None
    except InputError:  # such as no room for the lock
        if not (out / _LOCK).exists() and _states_a_pass(out / names[0]):
            with suppress(OSError):
                _hide(out, [name for name in names if name != EVIDENCE])
        raise


def set_aside(out: Path, names: Sequence[str] = RESULTS) -> Path | None:
    """Moves them to earlier/N, which it returns, in a folder that is claimed."""
    with writing(out):
        if EVIDENCE in names and _is_foreign(out):
            raise InputError(f"{out / EVIDENCE} is not ours. Move it, or choose another --out.")
        _hide(out, names)
        return _move_hidden(out, names)


def withdraw_pass(out: Path, names: Sequence[str] = RESULTS) -> Path | None:
    """For a run that did not pass, in a folder that is claimed. It can still be resumed."""
    if not _states_a_pass(out / names[0]):
        return None
    with writing(out):
        _hide(out, [name for name in names if name != EVIDENCE])
        if EVIDENCE in names and (out / RUN).is_file():
            try:
                shutil.copytree(out / EVIDENCE, _hidden(out, EVIDENCE))
            except OSError:
                shutil.rmtree(_hidden(out, EVIDENCE), ignore_errors=True)
                raise
        return _move_hidden(out, names)


def _states_a_pass(path: Path) -> bool:
    return _read(path).get("verdict") == "pass"


def _read(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError, RecursionError):
        return {}


def _is_foreign(out: Path) -> bool:
    """Without its run.json, it is ours only if it has no more than a full disk lets us begin."""
    evidence = out / EVIDENCE
    if not evidence.exists() or (out / RUN).is_file():
        return False
    inside = (path.relative_to(evidence).as_posix() for path in evidence.rglob("*"))
    return not (evidence.is_dir() and all(map(_HALF_MADE.fullmatch, inside)))


def _present(out: Path, names: Sequence[str]) -> list[str]:
    return [name for name in names if os.path.lexists(out / name)]


def _hidden(out: Path, name: str) -> Path:
    return out / f".{name}.earlier"


def _hide(out: Path, names: Sequence[str]) -> None:
    """A new name needs no room on the disk, as a new folder does. Any later run moves them on."""
    present = _present(out, names)
    if any(os.path.lexists(_hidden(out, name)) for name in present):
        _move_hidden(out, names)
    for name in present:
        (out / name).rename(_hidden(out, name))


def _move_hidden(out: Path, names: Sequence[str]) -> Path | None:
    hidden = [name for name in names if os.path.lexists(_hidden(out, name))]
    if not hidden:
        return None
    places = (out / "earlier" / str(number) for number in count(1))
    aside = next(place for place in places if not os.path.lexists(place))
    aside.mkdir(parents=True)
    for name in hidden:
        _hidden(out, name).rename(aside / name)
    return aside
