"""Runs the shipped suites, or the user's own tests in their place, under pytest."""

import os
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from ecugen.errors import InputError
from ecuhil.ledger import SUITES, Ledger
from ecuhil.plugin import STATION
from ecuhil.results import Results
from ecuhil.settings import Settings, pinned
from ecuhil.station import Station

_PYTEST_REMEDY = "Correct the arguments after `--`; `pytest --help` lists them."


class _OwnTestsNamed(Exception):
    pass


class _Session(Ledger):
    """Hands pytest the ECU that is already built, and takes its complaints as bad input."""

    def __init__(self, station: Station) -> None:
        super().__init__()
        self._station = station

    def pytest_configure(self, config: pytest.Config) -> None:
        config.stash[STATION] = self._station

    @pytest.hookimpl(wrapper=True)
    def pytest_cmdline_parse(self) -> Generator[None, object, object]:
        return (yield from _usage_as_input_error())

    @pytest.hookimpl(wrapper=True)
    def pytest_cmdline_main(self) -> Generator[None, object, object]:
        return (yield from _usage_as_input_error())


class _ShippedOnly:
    """Only pytest's own parser can tell a path from the value of an option."""

    def pytest_load_initial_conftests(self, early_config: pytest.Config) -> None:
        parsed = early_config.known_args_namespace
        paths = [Path(text.partition("::")[0]) for text in parsed.file_or_dir[1:]]
        if parsed.pyargs or any(path.exists() for path in paths):
            raise _OwnTestsNamed


def run_suites(
    vehicle: str,
    targets: Sequence[str],
    seed: int,
    overrides: Sequence[str],
    pytest_args: Sequence[str],
) -> Results:
    target, *others = dict.fromkeys(targets or ["sil"])
    if others:
        raise InputError(f"A run has one target, not {', '.join(targets)}. Give --target once.")
    settings = Settings(pinned(vehicle, Path.cwd()), target, seed, tuple(overrides))
    station = Station(settings)
    with TemporaryDirectory() as scratch, _isolated():
        common = [
            *("-p", "ecuproof", "-q", "-rN", "--tb=short", "-o", f"cache_dir={scratch}"),
            # pytest would like to import our package itself, which is running it.
            "-Wignore::pytest.PytestAssertRewriteWarning",
            f"--ecu-vehicle={settings.vehicle}",
            f"--ecu-target={target}",
            f"--ecu-seed={seed}",
            *(f"--ecu-set={override}" for override in overrides),
            *pytest_args,
        ]
        empty = Path(scratch, "pytest.ini")
        empty.touch()
        shipped = [str(SUITES), "-c", str(empty), "--import-mode=importlib"]
        shipped += [f"--rootdir={SUITES}", f"--confcutdir={SUITES}"]
        shipped.append("--assert=plain")  # or each xdist worker would recompile our whole package
        session = _Session(station)
        if not _ran_shipped([*shipped, *common], session):
            pytest.main(common, [session])  # with the user's configuration and conftest files
    if session.results is None:
        raise InputError(f"pytest started no test run; see its message above. {_PYTEST_REMEDY}")
    return session.results


def _ran_shipped(arguments: list[str], session: _Session) -> bool:
    try:
        pytest.main(arguments, [session, _ShippedOnly()])
    except _OwnTestsNamed:
        return False
    return True


def _usage_as_input_error() -> Generator[None, object, object]:
    try:
        return (yield)
    except pytest.UsageError as error:
        message = " ".join(map(str, error.args))
        complaint = message.partition(": error: ")[2] or message
        raise InputError(f"pytest: {complaint.splitlines()[0]}. {_PYTEST_REMEDY}") from None


@contextmanager
def _isolated() -> Iterator[None]:
    """No options from the environment, and no bytecode in the installation, workers included."""
    wanted = {"PYTEST_ADDOPTS": "", "PYTHONDONTWRITEBYTECODE": "1"}
    before = {name: os.environ[name] for name in wanted if name in os.environ}
    flag, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    os.environ.update(wanted)
    try:
        yield
    finally:
        sys.dont_write_bytecode = flag
        for name in wanted:
            os.environ.pop(name, None)
        os.environ.update(before)
