"""What makes a function a judge that `ecuproof verify` can call again."""

from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, NamedTuple, TypeVar

from ecuhil.core.judgement import Judgement

F = TypeVar("F", bound=Callable[..., Judgement])


class JudgeName(NamedTuple):
    id: str
    revision: int


def judge(id: str, revision: int = 1) -> Callable[[F], F]:
    """Results name a judge by its id, which never changes. Raise the revision with any change
    that can move one of its values or verdicts."""

    def named(function: F) -> F:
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
