"""For an ECU that we did not build, our own `extra/` tests are advice."""

from collections.abc import Generator

import pytest

from ecuhil import Bench
from ecuhil.core.clause import EXTRA, id_of

_ADVICE = pytest.StashKey[bool]()


@pytest.fixture(autouse=True)
def _advice(request: pytest.FixtureRequest, bench: Bench) -> None:
    if id_of(request.node).startswith(f"{EXTRA}/"):
        request.node.stash[_ADVICE] = bench.advise_if_supplied()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    """As an expected failure, advice changes neither pytest's exit status nor its `-x`."""
    report = yield
    if report.failed and item.stash.get(_ADVICE, False):
        report.outcome, report.wasxfail = "skipped", "advice"
    return report
