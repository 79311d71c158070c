import re

import pytest

from back_to_back import Pair, module_from
from ecugen.compiler.source import CompileError
from random_programs import random_program

FAIR_REFUSAL = re.compile(
    "can overflow|cannot be met|can be zero|lies outside|too close|never reach"
)


@pytest.mark.parametrize(
    "seeds",
    [
        range(60),
        *(pytest.param(range(n, n + 500), marks=pytest.mark.long) for n in range(0, 10_000, 500)),
    ],
    ids=lambda seeds: f"{seeds.start}-{seeds.stop}",
)
def test_every_value_stays_within_its_range_and_error_bound(seeds, tmp_path):
    agreed = []
    for seed in seeds:
        try:
            pair = Pair(module_from(tmp_path, random_program(seed)).step)
        except CompileError as refusal:
            assert FAIR_REFUSAL.search(str(refusal)), f"seed {seed}"
            continue
        agreed.append(pair.check_random(60, seed))
    assert len(agreed) > len(seeds) / 2
    assert sum(agreed) / len(agreed) > 0.98
