"""Makes a scenario into a test of each draw from its range."""

import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from types import ModuleType
from typing import Any

from ecugen.errors import InputError
from ecuhil.bench.asserts import call_scenario
from ecuhil.bench.bench import Bench
from ecuhil.core.clause import CLAUSE_MARK, whole_id
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.operating_range import Parameter, Parameters, Range, drawn
from ecuhil.core.rules.registry import pack_of, packs

_DECLARED = "_ecuproof_range_tests"  # among the globals of the module that uses @over


@dataclass(frozen=True)
class RangeTest:
    range: Range
    scenario: Callable[..., object]

    def parameters(self, declared: Declared) -> Parameters:
        given = self.range.parameters
        if callable(given):
            table = self.range.id.split("/")[1]  # as in extra/aebs/range/…
            named = (each for each in packs().values() if each.table == table)
            pack = pack_of(self.range.id) or next(named, None)
            given = given(pack and pack.edition(declared), declared)
        if not given or not all(isinstance(each, Parameter) for each in given.values()):
            raise InputError(f"{self.range.id}: give each parameter as Between(…) or OneOf(…).")
        try:
            inspect.signature(self.scenario).bind("bench", **given)
        except TypeError as error:
            raise InputError(
                f"{self.range.id}: its function must take the bench and {', '.join(given)}, "
                f"and no fixture: {error}."
            ) from None
        return given

    def at(self, bench: Bench, /, **point: Any) -> None:
        bench.conditions.update({k: str(v) if v is None else v for k, v in point.items()})
        call_scenario(self.scenario, bench, point)


def over(operating_range: Range) -> Callable[[Callable[..., object]], Callable[..., None]]:
    """Its tests are numbered. Their points follow from the run's seed. The test's `at` runs the
    scenario at a point of your own."""
    import pytest

    if not isinstance(operating_range, Range):
        raise InputError("@over takes a Range, as in @over(Range(id=…, parameters={…})).")
    given = replace(operating_range, id=whole_id(operating_range.id))

    def decorate(scenario: Callable[..., object]) -> Callable[..., None]:
        if next(iter(inspect.signature(scenario).parameters), None) == "self":
            raise InputError(f"{given.id}: @over takes a function. Move it out of its class.")
        ranged = RangeTest(given, scenario)

        def test(bench: Bench, draw: int) -> None:
            if not given.applies(bench.declared):
                bench.not_applicable("The range does not concern this vehicle.")
            parameters = ranged.parameters(bench.declared)
            points = drawn(parameters, given.draws, f"{bench.seed}/{given.id}")
            ranged.at(bench, **points[draw - 1])

        for name in ("__module__", "__name__", "__qualname__", "__doc__"):
            setattr(test, name, getattr(scenario, name))
        vars(test).update(pytestmark=[*getattr(scenario, "pytestmark", ())], at=ranged.at)
        sys._getframe(1).f_globals.setdefault(_DECLARED, {})[test] = ranged
        getattr(pytest.mark, CLAUSE_MARK).with_args(*given.clauses, id=given.id)(test)
        pytest.mark.parametrize("draw", range(1, given.draws + 1))(test)
        return test

    return decorate


def range_tests_in(module: ModuleType) -> dict[str, RangeTest]:
    """By their functions' names. None of the module's may be lost, or run in another way."""
    declared: dict[object, RangeTest] = vars(module).get(_DECLARED, {})
    names = {id(function): name for name, function in vars(module).items()}
    for function, each in declared.items():
        if id(function) not in names:
            raise InputError(
                f"{each.range.id}: its test is not a function of the file. Give it a name of its "
                "own, and put any decorator but a mark below @over."
            )
    return {names[id(function)]: each for function, each in declared.items()}
