"""Every function that ships, compiled as it is in an ECU, against CPython."""

import pytest

from ecugen.compiler.analysis.report import field_errors
from ecugen.ecu.loading.registry import ARBITER, BUILT_IN
from ecugen.functions.common import monitors
from tests.support.back_to_back import Pair

ENTRIES = [function.step for function in (*BUILT_IN, ARBITER)]
ENTRIES += [monitors.check_frame, monitors.latch, monitors.excuse, monitors.check_value]


@pytest.fixture(scope="module", params=ENTRIES, ids=lambda f: f"{f.__module__}.{f.__name__}")
def pair(request):
    return Pair(request.param, ENTRIES)


def test_one_step_agrees_within_the_bound(pair):
    assert pair.check_random(1500) > 0.99


def test_no_bound_exceeds_half_a_per_cent_of_its_range(pair):
    errors = list(field_errors(pair.function, pair.program.facts))
    assert errors
    for name, number, bound in errors:
        assert bound <= 0.005 * (number.range.high - number.range.low), name
