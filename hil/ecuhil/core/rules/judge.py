"""What makes a function a judge that `ecuproof verify` can call again."""

import inspect
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from ecugen.errors import InputError
from ecuhil.core.judgement import Judgement

F = TypeVar("F", bound=Callable[..., Judgement])


class JudgeName(NamedTuple):
    id: str
    revision: int


def judge(id: str, revision: int = 1) -> Callable[[F], F]:
    """Results name a judge by its id, which never changes. Raise the revision with any change
    that can move one of its values or verdicts."""

    def named(function: F) -> F:
        for name, each in inspect.signature(function).parameters.items():
            is_named = each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
            if not is_named or each.annotation is each.empty:
                remedy = "Annotate it" if is_named else "Make it an ordinary parameter, or a list"
                raise InputError(
                    f"The judge {id} cannot be stored with its `{name}`, since a stored call is "
                    f"rebuilt by its parameters' names and types. {remedy}."
                )
        vars(function)["judge_name"] = JudgeName(id, revision)
        return function

    return named


def name_of(function: Any) -> JudgeName | None:
    """None for a function that is not declared as a judge."""
    name: JudgeName | None = getattr(function, "judge_name", None)
    return name


def judges_in(modules: Iterable[ModuleType]) -> dict[str, Callable[..., Judgement]]:
    """By id."""
    members = (each for module in modules for each in vars(module).values())
    return {name.id: each for each in members if (name := name_of(each))}
