"""`ecuproof test` in this process, with its results as a value."""

from ecuhil.runner.plugin.ecu_options import CommandOptions
from ecuhil.runner.suites import SuiteCommand


def run_suites(
    vehicle,
    targets,
    seed,
    overrides,
    pytest_args,
    out=None,
    resume=False,
    can_log=False,
    watch=(),
    with_paths=(),
):
    """With no `out`, it writes no folder."""
    given = CommandOptions(vehicle, targets, seed, overrides, can_log, watch)
    return SuiteCommand(given, pytest_args, with_paths, out, resume).run()
