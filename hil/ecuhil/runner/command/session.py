"""Starts pytest once for a command, and has the command take its steps as pytest gets ready."""

import gc
import sys
from argparse import Namespace
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple

import pytest

from ecugen.errors import InputError
from ecuhil.core.ecu import TargetError
from ecuhil.runner.command.arguments import REMEDY, check_arguments, names_own_tests
from ecuhil.runner.plugin import standalone
from ecuhil.runner.plugin.ecu_options import (
    OPTION_VALUES,
    CommandOptions,
    check_changed_options,
    named_outs,
    option_values,
    parse_options,
)
from ecuhil.runner.plugin.state import CONTEXT, SETTINGS
from ecuhil.runner.settings import SessionSettings

if TYPE_CHECKING:
    from ecuhil.runner.run_context import RunContext

NOT_STARTED = f"pytest started no test run; see its message above. {REMEDY}"


class Started(NamedTuple):
    session: SessionSettings
    context: "RunContext | None"  # None if each worker is to open a target of its own
    plugins: Sequence[object]


class Command:
    """Its steps, in their order. Each may raise InputError."""

    def choose_out(self, configured: Path | None) -> Path | None:
        """The result folder, given the one that pytest names. It is asked even if pytest fails."""
        return None

    def check(self, session: SessionSettings, option: Namespace) -> list[str]:
        """Refuses what it can while none of the user's code has run. Gives pytest more options."""
        return []

    def start(self, session: SessionSettings) -> Started:
        """Builds the ECU and opens the targets, once pytest's arguments have been accepted."""
        raise NotImplementedError

    def start_again(self, session: SessionSettings, option: Namespace) -> Started:
        """In place of the first start, once a conftest.py or a plugin has changed the settings."""
        raise InputError(
            "A conftest.py or a plugin changes an --ecu option after the ECU has been built. "
            "Give the option to the command, or in pytest's addopts."
        )


def run_session(
    command: Command,
    given: CommandOptions,
    pytest_args: Sequence[str],
    added_paths: Sequence[str] = (),
) -> None:
    """Runs the packs' suites, or the tests that `pytest_args` name, or with `added_paths` both."""
    with _scratch_folder() as scratch, pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTEST_ADDOPTS", "")
        ours = [
            *("-p", "ecuproof", "-p", f"no:{standalone.NAME}"),
            *("-q", "-rN", "--tb=short", "-o", f"cache_dir={scratch}"),
            # pytest would like to import our package itself, which is running it.
            "-Wignore::pytest.PytestAssertRewriteWarning",
        ]
        steps = _Steps(command, given, Path(scratch), bool(added_paths))
        try:
            pytest.main([*ours, *added_paths, *pytest_args], [steps])
        finally:
            gc.unfreeze()
            steps.choose_out()


def configured_out(pytest_args: Sequence[str]) -> Path | None:
    """The result folder that pytest's configuration names, for a command that starts no session."""
    reader = _OutReader()
    with suppress(InputError):
        run_session(reader, CommandOptions(), pytest_args)
    return reader.out


class _OutReader(Command):
    out: Path | None = None

    def choose_out(self, configured: Path | None) -> None:
        self.out = configured
        raise InputError("Nothing more is to be read.")


class _Steps:
    """A pytest plugin. It also takes pytest's complaints as bad input."""

    def __init__(self, command: Command, given: CommandOptions, scratch: Path, both: bool) -> None:
        self._command, self._given, self._scratch = command, given, scratch
        self._own_tests, self._pack_suites = both, True
        self._config: pytest.Config | None = None
        self._out: Path | None = None
        self._has_out = False
        self._started: Started | None = None

    def pytest_addoption(
        self, parser: pytest.Parser, pluginmanager: pytest.PytestPluginManager
    ) -> None:
        self._parser, self._config = parser, pluginmanager.get_plugin("pytestconfig")

    @pytest.hookimpl(wrapper=True)
    def pytest_cmdline_parse(
        self, pluginmanager: pytest.PytestPluginManager, args: list[str]
    ) -> Generator[None, object, object]:
        """Before pytest looks for its configuration."""
        assert self._config
        with self._as_input_error():
            if not self._own_tests and names_own_tests(args, self._parser, pluginmanager):
                self._own_tests, self._pack_suites = True, False
            if not self._own_tests:
                args[:0] = self._without_configuration()
                # xdist starts its workers from these.
                self._config.invocation_params = replace(self._config.invocation_params, args=args)  # type: ignore[arg-type]
            return (yield)

    def _without_configuration(self) -> list[str]:
        """For the packs' suites alone. pytest itself collects an empty folder."""
        (empty := self._scratch / "pytest.ini").touch()
        words = [str(self._scratch), "-c", str(empty), "--rootdir=.", "--noconftest"]
        words.append(f"--confcutdir={self._scratch}")
        # Without rewriting, no xdist worker recompiles our package. But -O then drops asserts.
        return words if sys.flags.optimize else [*words, "--assert=plain"]

    def choose_out(self) -> None:
        if not self._has_out:
            self._has_out = True
            named = named_outs(self._config) if self._config else []
            self._out = self._command.choose_out(named[-1] if named else None)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_load_initial_conftests(
        self, early_config: pytest.Config, args: list[str]
    ) -> Generator[None, None, None]:
        """Before pytest imports a conftest.py, and before it captures what we print."""
        self.choose_out()
        option = early_config.known_args_namespace
        self._session = replace(
            parse_options(early_config, option, self._given),
            out=self._out and self._out.absolute(),
            pack_suites=self._pack_suites,
            own_tests=self._own_tests,
        )
        # After the configuration's options and before the typed ones, since the last one wins.
        typed_from = len(args) - len(early_config.invocation_params.args)
        args[typed_from:typed_from] = self._command.check(self._session, option)
        if not self._parser.parse_known_and_unknown_args(args)[1]:
            self._start(early_config, option)
        return (yield)

    @pytest.hookimpl(wrapper=True)
    def pytest_cmdline_main(self, config: pytest.Config) -> Generator[None, object, object]:
        with self._as_input_error():
            self._start(config, config.option)  # if an option was known only to a conftest.py
            if self._started:
                self._set_options(config)
            return (yield)

    def pytest_collection_finish(self) -> None:
        gc.freeze()  # the ECU and the tests last all through the run, so none of it is garbage

    def _start(self, config: pytest.Config, option: Namespace) -> None:
        if self._started or option.help or option.version:
            return
        check_arguments(option)
        self._install(config, self._command.start(self._session))

    def _install(self, config: pytest.Config, started: Started) -> None:
        for plugin in self._started.plugins if self._started else ():
            config.pluginmanager.unregister(plugin)
        self._started, config.stash[SETTINGS] = started, started.session
        if started.context:
            config.stash[CONTEXT] = started.context
        elif CONTEXT in config.stash:
            del config.stash[CONTEXT]
        for plugin in started.plugins:
            config.pluginmanager.register(plugin)

    def _set_options(self, config: pytest.Config) -> None:
        config.stash[OPTION_VALUES] = option_values(self._session, self._out)
        vars(config.option).update(deepcopy(config.stash[OPTION_VALUES]))

    @pytest.hookimpl(trylast=True)
    def pytest_configure(self, config: pytest.Config) -> None:
        """After that of each conftest.py, which may have changed the options."""
        if not self._started:
            return
        try:
            check_changed_options(config, self._given)
            now = parse_options(config, config.option, CommandOptions())
            session = replace(self._session, settings=now.settings, targets=now.targets)
            if session != self._session:
                self._session = session
                self._install(config, self._command.start_again(session, config.option))
        except (InputError, TargetError) as error:  # pytest lets no other exception through
            raise pytest.UsageError(str(error)) from error
        self._set_options(config)

    @contextmanager
    def _as_input_error(self) -> Iterator[None]:
        try:
            yield
        except pytest.UsageError as error:
            if isinstance(error.__cause__, InputError | TargetError):
                raise error.__cause__ from None
            message = " ".join(map(str, error.args))
            # An xdist worker hands on our own errors as text, such as that of a full disk.
            if self._config and self._config.pluginmanager.has_plugin("dsession"):
                raise InputError(message) from None
            complaint = message.partition(": error: ")[2] or message
            raise InputError(f"pytest: {complaint.splitlines()[0]}. {REMEDY}") from None


def _scratch_folder() -> "TemporaryDirectory[str]":
    try:
        return TemporaryDirectory()
    except OSError as error:
        raise InputError(
            f"No temporary folder can be made: {error.strerror}. Make room, or set TMPDIR."
        ) from None
