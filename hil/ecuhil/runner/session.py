"""Starts pytest on the shipped suites, or on the user's own tests in their place."""

import io
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple

import pytest

from ecugen.errors import InputError
from ecuhil.runner.options import take
from ecuhil.runner.plugin.hooks import STATION
from ecuhil.runner.plugin.ledger import SUITES
from ecuhil.runner.settings import Settings, settings_of, targets_of

if TYPE_CHECKING:
    from ecuhil.runner.run_context import RunContext

REMEDY = "Correct the arguments after `--`; `pytest --help` lists them."
NOT_STARTED = f"pytest started no test run; see its message above. {REMEDY}"


class Configuration(NamedTuple):
    settings: Settings
    targets: list[str]
    out: str | None


class _OwnTestsNamed(Exception):
    pass


class _Read(Exception):
    def __init__(self, configuration: Configuration) -> None:
        self.configuration = configuration


class _Reader:
    """Ends pytest when it has read its configuration, before it imports any conftest.py."""

    @pytest.hookimpl(tryfirst=True)
    def pytest_load_initial_conftests(self, early_config: pytest.Config) -> None:
        vars(early_config.option).update(vars(early_config.known_args_namespace))
        out = early_config.option.ecu_out
        raise _Read(Configuration(settings_of(early_config), targets_of(early_config), out))


class _Handover:
    """Hands pytest the ECU that is already built, and takes its complaints as bad input."""

    def __init__(self, station: "RunContext | None") -> None:
        self._station = station
        self._began = False

    def pytest_configure(self, config: pytest.Config) -> None:
        if self._station:
            config.stash[STATION] = self._station

    def pytest_runtest_logstart(self) -> None:
        self._began = True

    @pytest.hookimpl(wrapper=True)
    def pytest_cmdline_parse(self) -> Generator[None, object, object]:
        return (yield from self._usage_as_input_error())

    @pytest.hookimpl(wrapper=True)
    def pytest_cmdline_main(self) -> Generator[None, object, object]:
        return (yield from self._usage_as_input_error())

    def _usage_as_input_error(self) -> Generator[None, object, object]:
        try:
            return (yield)
        except pytest.UsageError as error:
            if isinstance(error.__cause__, InputError):
                raise error.__cause__ from None
            message = " ".join(map(str, error.args))
            if self._began:  # such as a full disk, which an xdist worker hands on as text
                raise InputError(message) from None
            complaint = message.partition(": error: ")[2] or message
            raise InputError(f"pytest: {complaint.splitlines()[0]}. {REMEDY}") from None


class _ShippedOnly:
    """Only pytest's own parser can tell a path from the value of an option."""

    @pytest.hookimpl(tryfirst=True)
    def pytest_load_initial_conftests(self, early_config: pytest.Config) -> None:
        parsed = early_config.known_args_namespace
        paths = [Path(text.partition("::")[0]) for text in parsed.file_or_dir[1:]]
        if parsed.pyargs or any(path.exists() for path in paths):
            raise _OwnTestsNamed


def run_pytest(
    arguments: Sequence[str],
    station: "RunContext | None",
    plugins: Sequence[object],
    done: Sequence[str] = (),
    shipped_only: bool = False,
) -> None:
    """`done` are the node ids to leave out."""
    with _scratch_folder() as scratch, _no_inherited_options():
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
        if not sys.flags.optimize:  # which drops the asserts that pytest does not rewrite
            shipped.append("--assert=plain")  # or each xdist worker would recompile our package
        with suppress(_OwnTestsNamed):
            pytest.main([*shipped, *common], [*plugins, _Handover(station), _ShippedOnly()])
            return
        if not shipped_only:  # with the user's configuration and conftest files
            pytest.main(common, [*plugins, _Handover(station)])


def read_configuration(arguments: Sequence[str]) -> Configuration:
    """What pytest makes of these arguments and, for the user's own tests, of their pytest.ini."""
    try:
        run_pytest(arguments, None, [_Reader()])
    except _Read as read:
        return read.configuration
    raise InputError(NOT_STARTED)


def check_arguments(arguments: Sequence[str]) -> None:
    """Has pytest refuse what it can without the user's own tests, whose conftest.py is code too."""
    with redirect_stdout(io.StringIO()):
        dry = [*take(arguments, "--ecu-out")[1], "--collect-only"]
        run_pytest(dry, None, [], shipped_only=True)


def _scratch_folder() -> "TemporaryDirectory[str]":
    try:
        return TemporaryDirectory()
    except OSError as error:
        raise InputError(
            f"No temporary folder can be made: {error.strerror}. Make room, or set TMPDIR."
        ) from None


@contextmanager
def _no_inherited_options() -> Iterator[None]:
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTEST_ADDOPTS", "")
        yield
