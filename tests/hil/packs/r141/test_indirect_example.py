"""The example of an indirect tyre monitor finds a soft tyre, and misses four."""

import pytest

from ecuhil.core.results import Results
from ecuhil.core.rules.registry import coverage_of, packs
from ecuhil.results.report.summary import reason, standing
from tests.support.shared_files import ROOT
from tests.support.suites import run_suites

EXAMPLE = ROOT / "examples" / "indirect-tpms"
FOUR_SOFT = "extra/soft-tyres/fl-fr-rl-rr"


def run(*arguments, seed=0):
    return run_suites(str(EXAMPLE / "vehicle.toml"), ["sil"], seed, (), arguments).tests


def not_passed(tests):
    found = {test.id: str(standing(test)) for test in tests}
    return {name: each for name, each in found.items() if each not in ("pass", "not-applicable")}


def test_it_finds_two_soft_tyres_but_not_four_and_is_quiet_with_a_load():
    tests = run(str(EXAMPLE), "-k", "soft-tyres/rl-rr or fl-fr-rl-rr or full_load or reads_zero")
    assert len(tests) == 4
    assert not_passed(tests) == {FOUR_SOFT: "fail"}, [reason(test) for test in tests]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 4))
def test_it_passes_all_of_r141_that_can_be_assessed_and_the_run_is_partial(seed):
    tests = run("-k", "r141", seed=seed)
    assert not_passed(tests) == {"r141/diffusion": "not-assessed"}, [reason(t) for t in tests]
    assert sum(test.verdict == "pass" for test in tests) == 49
    assert coverage_of(packs()["r141"], Results("test", {}, [*tests])).partial


@pytest.mark.long
@pytest.mark.parametrize("seed", range(1, 4))
def test_of_its_own_tests_it_fails_only_four_soft_tyres(seed):
    tests = run(str(EXAMPLE), seed=seed)
    assert not_passed(tests) == {FOUR_SOFT: "fail"}, [reason(test) for test in tests]
