"""Tests whose parameters come from the edition."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Generic, TypeVar

from ecuhil.bench.bench import Bench
from ecuhil.packs.r152.editions import EDITIONS, R152Edition
from ecuhil.packs.r152.procedures import edition_of

T = TypeVar("T")


@dataclass(frozen=True)
class Cases(Generic[T]):
    """pytest collects the cases of all editions. Each then runs only in an edition that has it."""

    of: Callable[[R152Edition], Iterable[T]]
    name: Callable[[T], str] = str

    @property
    def names(self) -> list[str]:
        every = (self.name(case) for edition in EDITIONS for case in self.of(edition))
        return list(dict.fromkeys(every))

    def get(self, bench: Bench, name: str) -> T:
        edition = edition_of(bench)
        for case in self.of(edition):
            if self.name(case) == name:
                return case
        bench.not_applicable(f"{edition.name} has no such test.")
