"""Fits the identifiers that the ECU receives into a controller's filter banks."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations

BANKS_A_CONTROLLER = 14


@dataclass(frozen=True, order=True)
class Filter:
    """Passes the data frames whose identifier equals `id` in the bits of `mask`."""

    extended: bool
    id: int
    mask: int

    @property
    def passed(self) -> int:
        """How many identifiers."""
        return 1 << _id_bits(self.extended) - self.mask.bit_count()

    def joined(self, other: "Filter") -> "Filter":
        mask = self.mask & other.mask & ~(self.id ^ other.id)
        return Filter(self.extended, self.id & mask, mask)

    def covers(self, other: "Filter") -> bool:
        return self.extended == other.extended and self.joined(other) == self


def fit_filters(identifiers: Iterable[tuple[int, bool]]) -> list[Filter]:
    """Takes (identifier, extended). If banks are short, some others pass too, but few."""
    filters = sorted({Filter(ext, id_, (1 << _id_bits(ext)) - 1) for id_, ext in identifiers})
    while len(filters) > BANKS_A_CONTROLLER:
        pairs = ((a, b) for a, b in combinations(filters, 2) if a.extended == b.extended)
        joined = Filter.joined(*min(pairs, key=lambda pair: _strangers(*pair)))
        filters = sorted([joined, *(other for other in filters if not joined.covers(other))])
    return filters


def _strangers(a: Filter, b: Filter) -> int:
    return a.joined(b).passed - a.passed - b.passed


def _id_bits(extended: bool) -> int:
    return 29 if extended else 11
