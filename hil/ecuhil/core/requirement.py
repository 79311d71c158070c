"""One of a user's own requirements, and which tests stand for it."""

from collections.abc import Iterable
from dataclasses import dataclass
from fnmatch import fnmatchcase


@dataclass(frozen=True)
class Requirement:
    id: str
    text: str
    patterns: tuple[str, ...] = ()  # of test ids

    def is_among(self, clauses: Iterable[str]) -> bool:
        return self.id.casefold() in (clause.strip().casefold() for clause in clauses)

    def covers(self, test_id: str, clauses: Iterable[str]) -> bool:
        return self.is_among(clauses) or any(matches(each, test_id) for each in self.patterns)


def matches(pattern: str, test_id: str) -> bool:
    """A pattern takes the ids below it too: r152/pedestrian takes r152/pedestrian/crossing-20."""
    return fnmatchcase(f"{test_id.casefold()}/", f"{pattern.casefold().rstrip('/')}/*")
