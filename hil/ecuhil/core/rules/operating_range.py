"""The range over which a requirement holds, as data, and the points at which it is tested."""

import math
import random
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ecugen.errors import InputError
from ecuhil.core.rules.declaration import Declared

Point = dict[str, Any]  # a value for each parameter
_DIGITS = 4  # of a span. More would only make a point harder to read.
_MOST_DRAWS = 4096
_PLAIN = (str, int, float, bool, type(None))  # these can be stored, and written as Python


@dataclass(frozen=True)
class Between:
    """Any number from `low` to `high`. A failure is shrunk towards `plain`: by default, the
    value nearest to zero. With `log`, each factor of ten gets as many draws."""

    low: float
    high: float
    unit: str = ""
    plain: float | None = None
    whole: bool = False
    log: bool = False

    def __post_init__(self) -> None:
        are_numbers = all(isinstance(end, Real) for end in (self.low, self.high))
        if not (are_numbers and -math.inf < self.low <= self.high < math.inf):
            raise InputError(
                f"Between({self.low!r}, {self.high!r}) needs two finite numbers, lowest first."
            )
        if self.plain is not None and not self.low <= self.plain <= self.high:
            raise InputError(f"plain={self.plain} is not between {self.low} and {self.high}.")
        if self.log and self.low < 0:
            raise InputError(f"log=True needs a low end of zero or more, not {self.low}.")
        if self.whole and (self.low % 1 or self.high % 1):
            raise InputError(f"whole=True needs whole ends, not {self.low} and {self.high}.")

    @property
    def simplest(self) -> float:
        return self.rounded(0.0 if self.plain is None else self.plain)

    def at(self, share: float) -> float:
        """The value this far from `low` to `high`."""
        if not 0 < share < 1:
            return self.rounded(self.low if share <= 0 else self.high, exactly=True)
        low, high = self._ends
        along = low + share * (high - low)
        return self.rounded(math.exp(along) - self._shift if self.log else along)

    def share_of(self, value: float) -> float:
        low, high = self._ends
        along = math.log(value + self._shift) if self.log else value
        return (along - low) / (high - low) if high > low else 0.5

    def rounded(self, value: float, exactly: bool = False) -> float:
        if self.whole:
            return round(min(max(value, self.low), self.high))
        if not exactly and (span := abs(value) if self.log else self.high - self.low):
            value = round(value, _DIGITS - 1 - math.floor(math.log10(span)))
        return float(min(max(value, self.low), self.high))

    @property
    def _shift(self) -> float:
        """It lets a logarithmic scale start at zero."""
        return 0.0 if self.low else 1.0 if self.whole else self.high / 1000 or 1.0

    @property
    def _ends(self) -> tuple[float, float]:
        if self.log:
            return math.log(self.low + self._shift), math.log(self.high + self._shift)
        room = 0.5 if self.whole else 0.0  # so that the ends are as likely as any other number
        return self.low - room, self.high + room


@dataclass(frozen=True, init=False)
class OneOf:
    """Texts, numbers, flags or None. A failure is shrunk towards the first."""

    values: tuple[Any, ...]

    def __init__(self, *values: object) -> None:
        values = tuple(each.item() if isinstance(each, np.generic) else each for each in values)
        if not values or not all(type(v) in _PLAIN and v == v for v in values):
            raise InputError(
                f"OneOf takes texts, numbers, flags or None, as in OneOf('left', 'right'), "
                f"and not {values!r}."
            )
        object.__setattr__(self, "values", values)

    @property
    def simplest(self) -> Any:
        return self.values[0]

    def at(self, share: float) -> Any:
        return self.values[min(max(int(share * len(self.values)), 0), len(self.values) - 1)]

    def share_of(self, value: object) -> float:
        return (self.values.index(value) + 0.5) / len(self.values)


Parameter = Between | OneOf
Parameters = Mapping[str, Parameter]


@dataclass(frozen=True, kw_only=True)
class Range:
    id: str
    # Or a function that gives them, from the edition of its pack and the vehicle's declaration.
    parameters: Parameters | Callable[[Any, Declared], Parameters]
    clauses: Sequence[str] = ()
    draws: int = 16  # the tests of a default run
    share: float = 1.0  # of the runs of a search, beside other ranges
    applies: Callable[[Declared], bool] = lambda declared: True

    def __post_init__(self) -> None:
        if isinstance(self.clauses, str):
            raise InputError(f"clauses is a list. Write clauses=[{self.clauses!r}].")
        if not (isinstance(self.draws, int) and 1 <= self.draws <= _MOST_DRAWS):
            raise InputError(f"{self.id}: draws must be 1 to {_MOST_DRAWS}, not {self.draws}.")
        if not 0 < self.share < math.inf:
            raise InputError(f"{self.id}: share must be above zero, not {self.share}.")

    @property
    def test_ids(self) -> list[str]:
        return [f"{self.id}/{draw}" for draw in range(1, self.draws + 1)]


def point_at(parameters: Parameters, shares: Sequence[float]) -> Point:
    pairs = zip(parameters.items(), shares, strict=True)
    return {name: parameter.at(float(share)) for (name, parameter), share in pairs}


def drawn(parameters: Parameters, draws: int, seed: str) -> list[Point]:
    """Each number is evenly spaced, from one end to the other, and each choice is equally frequent.

    A Sobol sequence decides which go together, so that pairs of parameters are spread too.
    """
    from scipy.stats import qmc  # it takes a while to load

    source = random.Random(seed)
    sobol = qmc.Sobol(len(parameters), rng=source.getrandbits(64))
    ranks = sobol.random_base2((draws - 1).bit_length())[:draws].argsort(axis=0).argsort(axis=0)
    shifts = [source.random() for _ in parameters]

    def share(parameter: Parameter, rank: int, shift: float) -> float:
        if isinstance(parameter, OneOf) or draws == 1:
            return (rank + shift) / draws
        return (rank + (shift - 0.5 if 0 < rank < draws - 1 else 0)) / (draws - 1)

    return [point_at(parameters, [*map(share, parameters.values(), row, shifts)]) for row in ranks]
