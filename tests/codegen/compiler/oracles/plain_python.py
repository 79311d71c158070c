"""Holds the C against a function as CPython runs it, with nothing rewritten."""

import random

from tests.support.back_to_back import Pair, _at, random_value


def check_exactly(step, rounds):
    """For a function that neither rounds nor saturates."""
    pair, rng = Pair(step), random.Random(0)
    for _ in range(rounds):
        arguments = [random_value(each.type, rng) for each in pair.function.parameters]
        result, fields = pair.run_c(*arguments)
        assert result == step(*arguments), "the results differ"
        assert fields == {path: _at(arguments, path) for path in fields}, "the fields differ"
    assert pair.check_random(rounds) == 1, "the reference differs"
