"""Starts pytest on the shipped suites, or on the user's own tests in their place."""

import signal
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from ecugen.errors import InputError
from ecuhil.ledger import SUITES
from ecuhil.plugin import STATION
from ecuhil.station import Station

REMEDY = "Correct the arguments after `--`; `pytest --help` lists them."


class _OwnTestsNamed(Exception):
    pass


class _Handover:
    """Hands pytest the ECU that is already built, and takes its complaints as bad input."""

    def __init__(self, station: Station | None) -> None:
        self._station = station

    def pytest_configure(self, config: pytest.Config) -> None:
        if self._station:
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


def run_pytest(
    arguments: Sequence[str],
    station: Station | None,
    plugins: Sequence[object],
    done: Sequence[str] = (),
    shipped_only: bool = False,
) -> None:
    """`done` are the node ids to leave out."""
    with TemporaryDirectory() as scratch, _no_inherited_options(), _stopped_as_by_ctrl_c():
        empty, listed = Path(scratch, "pytest.ini"), Path(scratch, "done.txt")
        empty.touch()
        listed.write_text("\n".join(done), encoding="utf-8")
        common = [
            *("-p", "ecuproof", "-q", "-rN", "--tb=short", "-o", f"cache_dir={scratch}"),
            # pytest would like to import our package itself, which is running it.
            "-Wignore::pytest.PytestAssertRewriteWarning",
            f"--ecu-done={listed}",
            *arguments,
        ]
        shipped = [str(SUITES), "-c", str(empty), "--import-mode=importlib"]
        shipped += [f"--rootdir={SUITES}", f"--confcutdir={SUITES}"]
        shipped.append("--assert=plain")  # or each xdist worker would recompile our whole package
        with suppress(_OwnTestsNamed):
            pytest.main([*shipped, *common], [*plugins, _Handover(station), _ShippedOnly()])
            return
        if not shipped_only:  # with the user's configuration and conftest files
            pytest.main(common, [*plugins, _Handover(station)])


def _usage_as_input_error() -> Generator[None, object, object]:
    try:
        return (yield)
    except pytest.UsageError as error:
        if isinstance(error.__cause__, InputError):
            raise error.__cause__ from None
        message = " ".join(map(str, error.args))
        complaint = message.partition(": error: ")[2] or message
        raise InputError(f"pytest: {complaint.splitlines()[0]}. {REMEDY}") from None


@contextmanager
def _stopped_as_by_ctrl_c() -> Iterator[None]:
    """So that a job's time-out, too, leaves the rig safe and the folder complete."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


@contextmanager
def _no_inherited_options() -> Iterator[None]:
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTEST_ADDOPTS", "")
        yield
