"""One edition of a rule: its clauses and, in a pack's subclass, the limits that it sets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar


@dataclass(frozen=True)
class Clause:
    number: str
    title: str
    shown_by: str | None = None  # the clause whose test demonstrates this one
    tests: tuple[str, ...] = ()  # of a procedure: the clauses whose limits it tests


@dataclass(frozen=True, kw_only=True)
class Edition:
    regulation: str  # as it starts a clause's name: "R139"
    key: str  # as a vehicle file or a sheet chooses it: "01"
    name: str  # as a report states it
    subject: str
    clauses: tuple[Clause, ...]
    beyond_a_bench: tuple[Clause, ...] = ()


E = TypeVar("E", bound=Edition)


def choose(editions: Sequence[E], key: str | None) -> E:
    """Without a key it is the first, so that a newer edition changes no existing file's tests."""
    for edition in editions:
        if key in (None, edition.key):
            return edition
    keys = ", ".join(f'"{edition.key}"' for edition in editions)
    raise ValueError(f'{editions[0].regulation} has no edition "{key}". Choose from: {keys}.')
