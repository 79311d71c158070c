"""What the plugin does under plain pytest, and a command of ours does for itself.

A command blocks it by its name. pytest passes that on to xdist's workers.
"""

from __future__ import annotations

import sys
from contextlib import suppress
from typing import TYPE_CHECKING

import pytest

from ecugen.errors import InputError
from ecuhil.results.evidence.out_folder import clear, is_unfinished, moved
from ecuhil.runner.options import check_ecu_options
from ecuhil.runner.plugin.ecu_options import any_option_is_set, named_outs, session_settings
from ecuhil.runner.plugin.state import as_usage_error, file_watch, for_the_session

if TYPE_CHECKING:
    from ecuhil.runner.plugin.result_writer import ResultWriter

NAME = "ecuproof-standalone"
_WRITER: pytest.StashKey[ResultWriter] = pytest.StashKey()


def set_earlier_results_aside(config: pytest.Config) -> None:
    """A worker finds the folder held by the main process, and leaves it."""
    if {"-h", "--help", "-V", "--version"} & set(config.invocation_params.args):
        return
    for name in named_outs(config):
        file_watch(config)
        out = config.invocation_params.dir / name
        with suppress(InputError):  # the run will say so when it comes to write there
            for line in moved(None if is_unfinished(out) else clear(out)):
                print(f"ecuproof: {line}", file=sys.stderr)


def pytest_configure(config: pytest.Config) -> None:
    if hasattr(config, "workerinput"):
        return
    with as_usage_error():
        check_ecu_options(config.invocation_params.args)
        if any_option_is_set(config):
            _add_plugins(config)


def _add_plugins(config: pytest.Config) -> None:
    from ecuhil.runner.plugin.rig_pool import RigPool

    session = session_settings(config)
    config.pluginmanager.register(RigPool(session))
    if session.out:
        from ecuhil.results.evidence.folder import ResultFolder
        from ecuhil.runner.plugin.result_writer import ResultWriter, check_junit_path

        check_junit_path(config.option, session.out)
        file_watch(config)
        config.stash[_WRITER] = writer = ResultWriter(session, ResultFolder(session.out))
        for_the_session(config, writer.folder.claimed())
        config.pluginmanager.register(writer)


def pytest_terminal_summary(terminalreporter: pytest.TerminalReporter) -> None:
    if (writer := terminalreporter.config.stash.get(_WRITER, None)) and writer.results:
        from ecuhil.results.evidence.inputs import changed
        from ecuhil.results.report.files import REPORT
        from ecuhil.results.report.summary import closing_lines

        results, report = writer.results, writer.folder.out / REPORT
        *lines, verdict = closing_lines(results)
        closing = [writer.error] if writer.error else [*lines, f"{verdict}. See {report}"]
        edited = map(changed, writer.folder.changed_inputs())
        for line in (*writer.said, *edited, *closing):
            terminalreporter.write_line(f"ecuproof: {line}")
