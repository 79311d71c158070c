"""A pack's plan: its tests, and the calls of judges that a pass of each must rest on.

`ecuproof verify` holds a result folder to it, so that the folder has no say in how it is checked.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any

from ecuhil.core.clause import EXTRA
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.trace import Trace

Arguments = Mapping[str, Any]  # of one call, by parameter
LINK_FAULTS = ("silent", "checksum", "counter", "short", "invalid")  # as tests' ids name them
SIDES = ("left", "right")
_ROUNDING = 1e-6
_LATE_S = 0.1  # on a rig, a recording may stop a little after the test has read the time
_HOLD_S = 5.0  # for which `bench.expect` watches, unless a test says otherwise


@dataclass(frozen=True)
class Check:
    """One call of a judge. Its `edition` and `declared` are always those of the vehicle."""

    judge: str
    fixed: Arguments
    where: Callable[[Arguments], bool] | None = None  # for what relates several arguments
    # What it drove, where its traces do not show that. They cannot be another scenario's too.
    scenario: str | None = None

    def differing(self, arguments: Arguments) -> list[str]:
        """The parameters whose arguments are not as planned."""
        wrong = [name for name, value in self.fixed.items() if not _fits(arguments[name], value)]
        return wrong or ([] if self.where is None or self.where(arguments) else ["arguments"])


def check(judge: str, **fixed: Any) -> Check:
    """A value is matched by equality, or by a function that accepts it. A dict matches a whole
    mapping, or some fields of any other object. A text matches a trace of that name."""
    return Check(judge, fixed)


def _fits(value: Any, planned: Any) -> bool:
    if callable(planned):
        return bool(planned(value))
    if isinstance(planned, dict) and isinstance(value, Mapping):
        return value.keys() == planned.keys() and all(_fits(value[k], planned[k]) for k in value)
    if isinstance(planned, dict):
        return all(_fits(getattr(value, name), each) for name, each in planned.items())
    if isinstance(planned, list | tuple):
        is_as_long = isinstance(value, list | tuple) and len(value) == len(planned)
        return is_as_long and all(map(_fits, value, planned))
    return bool((value.name if isinstance(value, Trace) else value) == planned)


@dataclass(frozen=True)
class Bound:
    limit: float
    is_upper: bool

    def __call__(self, value: float) -> bool:
        return (value - self.limit if self.is_upper else self.limit - value) <= _ROUNDING


def at_most(limit: float) -> Bound:
    return Bound(limit, True)


def at_least(limit: float) -> Bound:
    return Bound(limit, False)


@dataclass(frozen=True)
class PlannedTest:
    id: str
    ways: Sequence[Sequence[Check]]  # it passes on all the checks of any one. With none, it cannot.
    applies: bool | None = True  # None if the vehicle's files do not tell
    long: bool = False  # it runs only with `-m long`, so no run lacks it
    clauses: Sequence[str] | None = None  # those of its @clause. None if the plan does not say.
    may_cite: Sequence[str] = ()  # further clauses, which only single checks name
    # Whether the vehicle's files leave no way to run it. None if the plan does not say.
    hindered: bool | None = None


def planned(id: str, *checks: Check, applies: bool | None = True) -> PlannedTest:
    """A test that has one way to pass."""
    return PlannedTest(id, [checks], applies)


def annotated(
    tests: Iterable[PlannedTest],
    regulation: str,
    clauses: Mapping[str, str],
    may_cite: Mapping[str, str],
    hindered: Mapping[str, bool],
) -> Iterator[PlannedTest]:
    """The keys are patterns of ids, separated by spaces, and the first that matches holds. Clause
    numbers are separated by semicolons. A test that no pattern of `clauses` matches is an extra."""

    def rows(table: Mapping[str, Any], id: str) -> list[Any]:
        return [row for key, row in table.items() if any(fnmatchcase(id, p) for p in key.split())]

    def cited(table: Mapping[str, str], id: str) -> list[str]:
        return [f"{regulation} {n}" for row in rows(table, id)[:1] for n in row.split("; ")]

    for test in tests:
        yield replace(
            test,
            clauses=cited(clauses, test.id) or [EXTRA],
            may_cite=cited(may_cite, test.id),
            hindered=any(rows(hindered, test.id)[:1]),
        )


@dataclass(frozen=True)
class TestedVehicle:
    """What its stored vehicle file and signal map say."""

    __test__ = False  # for pytest, which would collect it by its name

    declared: Declared
    mapped: Collection[str] = ()  # the inputs that come over the bus
    calibration: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by function
    has_own_functions: bool = False
    # Built-in functions that one of the user's may have replaced, and `--set` keys.
    unsure: Collection[str] = ()
    # By mapped input, the kinds of fault for which the map lacks a checksum, a counter or a value.
    inexpressible: Mapping[str, Collection[str]] = field(default_factory=dict)

    @property
    def supplied(self) -> bool:
        return not (self.calibration or self.has_own_functions)

    def cannot_break(self, signal: str, kind: str) -> bool:
        """Whether the map may give the bench no way to put this fault into an input."""
        return signal not in self.mapped or kind in self.inexpressible.get(signal, ())

    def reads(self, signal: str, function: str, **calibrated: object) -> bool | None:
        """Whether the ECU has an input. Ours has it if the built-in `function` is built, with the
        `calibrated` values. A user's function may read any input, or make one that is not mapped.
        """
        if self.supplied:
            return signal in self.mapped
        if any(
            name in self.unsure for name in (function, *(f"{function}.{k}" for k in calibrated))
        ):
            return None
        table = self.calibration.get(function)
        if signal in self.mapped and table is not None and calibrated.items() <= table.items():
            return True
        return None if self.has_own_functions else False


def both(declared: object, read: bool | None) -> bool | None:
    """Whether a test applies that needs something declared, and an input."""
    return read if declared else False


@dataclass(frozen=True)
class Lamp:
    """The checks that `bench.expect` makes. A stricter one stands for a looser one."""

    name: str
    bulb_check_s: float  # as declared; 0 for a signal that is no lamp

    def check(self, judge: str, **limits: Any) -> Check:
        watch = {"name": self.name, "bulb_check": self.bulb_check_s}
        return check(f"lamp/{judge}", watch=watch, **limits)

    def bulb_check(self) -> Check:
        return self.check("bulb-check", hold=at_least(_HOLD_S))

    def on(self, within: float) -> Check:
        return self.check("on", within=at_most(within), hold=at_least(0.0))

    def steady(self, within: float, hold: float = _HOLD_S) -> Check:
        return self.check("steady", within=at_most(within), hold=at_least(hold))

    def off(self, hold: float = _HOLD_S) -> Check:
        return self.check("off", after=at_most(0.0), hold=at_least(hold))

    def goes_off(self, within: float, hold: float = _HOLD_S) -> Check:
        return self.check("goes-off", within=at_most(within), hold=at_least(hold))

    def stays(self, lit: bool) -> Check:
        """It keeps one state to the end of what was recorded, with no bulb check to excuse it."""

        def to_the_end(given: Arguments) -> bool:
            watch = given["watch"]
            return at_least(watch.signal.end - watch.since - _LATE_S)(given["hold"])

        judge, start = ("lamp/steady", "within") if lit else ("lamp/off", "after")
        return Check(judge, {"watch": {"name": self.name, "bulb_check": 0}, start: 0}, to_the_end)

    def easy_to_see(self, applies: bool) -> PlannedTest:
        checks = self.bulb_check(), self.check("easy-to-see", hold=at_least(_HOLD_S))
        return planned(f"extra/lamps/bulb-check/{self.name}", *checks, applies=applies)
