"""What the installed packs expect of a run, and whether a test's calls are the planned ones."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel
from scipy.optimize import linear_sum_assignment

from ecuhil.analysis.expected_events import Expected
from ecuhil.core.clause import EXTRA
from ecuhil.core.judgement import Verdict
from ecuhil.core.results import Outcome
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.edition import choose
from ecuhil.core.rules.judge import name_of
from ecuhil.core.rules.pack import Pack
from ecuhil.core.rules.plan import (
    Arguments,
    Bound,
    Check,
    PlannedTest,
    TestedVehicle,
    check,
)
from ecuhil.core.rules.registry import pack_of, packs, sheet_procedures
from ecuhil.results.verify.rejudge import Repeated
from ecuhil.results.verify.sources import Table


class PlanError(Exception):
    """A pack's plan has raised. That says nothing of the folder."""

    def __init__(self, pack: str, error: Exception) -> None:
        super().__init__(
            f"The plan of the pack {pack} has a fault: {type(error).__name__}: {error}. "
            "Its author must correct it."
        )


@dataclass(frozen=True)
class Expectation:
    test: PlannedTest
    pack: str = ""
    # What each call must have been given, if its judge has a parameter of that name.
    edition: Any = None
    declarations: Sequence[BaseModel] = ()


def of_suites(vehicle: TestedVehicle) -> dict[str, Expectation]:
    return {each.test.id: each for pack in packs().values() for each in _of_pack(pack, vehicle)}


def _of_pack(pack: Pack, vehicle: TestedVehicle) -> list[Expectation]:
    declared = vehicle.declared
    edition, table = pack.edition(declared), getattr(declared, pack.table)
    try:
        tests = list(pack.plan(edition, vehicle) if pack.plan else ())
    except Exception as error:
        if table:
            raise PlanError(pack.name, error) from error
        return []  # none of its tests applies, and any that the folder has will stand as stored
    return [
        Expectation(test, pack.name, edition, (declared, table))
        if table
        else Expectation(replace(test, applies=False), pack.name)
        for test in tests
    ]


def of_sheet(sheet: Table) -> dict[str, Expectation]:
    """Empty if no installed pack has its procedure."""
    id, values = sheet["procedure"], dict(sheet.get("declared", {}))
    pack, procedure = pack_of(id), sheet_procedures().get(id)
    if not (pack and procedure and (judge := name_of(procedure.judge))):
        return {}
    edition = choose(pack.editions, values.pop("edition", None))

    def are_listed(given: Arguments) -> bool:
        runs = next(each for each in given.values() if isinstance(each, Mapping))
        names = {key: [trace.name for trace in traces] for key, traces in runs.items()}
        return names == {key: sheet.get(key, []) for key in procedure.run_keys}

    ways = [[Check(judge.id, {}, are_listed)]]
    test = PlannedTest(id, ways, clauses=procedure.clauses, hindered=False)
    return {id: Expectation(test, pack.name, edition, [procedure.declared.model_validate(values)])}


def of_replay(id: str, declared: Declared, events: Sequence[Table]) -> dict[str, Expectation]:
    expected = [Expected.model_validate(each) for each in events]
    judged = check("replay/events", expected=expected, bulb_check=declared.bulb_check)
    return {id: Expectation(PlannedTest(id, [[judged]], clauses=[], hindered=False))}


def miscited(test: PlannedTest, outcome: Outcome, calls: Sequence[Repeated]) -> Iterator[str]:
    """A clause must not gain a verdict that is not the pack's."""
    if test.clauses is None:
        return
    # A judge is told under which clause to measure, and the report goes by that.
    told = [
        getattr(each.arguments.get("watch"), "clause", "") for each in calls if each.call.counts
    ]
    told += [each.arguments.get("clause", "") for each in calls if each.call.counts]
    allowed = {"", EXTRA, *test.clauses, *test.may_cite}
    if added := {*outcome.clauses, *(told if pack_of(outcome.id) else ())} - allowed:
        yield f"it cites {', '.join(sorted(added))}, which that test does not."


def uncited(test: PlannedTest, outcome: Outcome) -> Iterator[str]:
    """A clause must not lose a failure, nor a test that was not assessed."""
    hides = outcome.verdict is Verdict.FAIL or outcome.not_assessed
    if hides and (dropped := set(test.clauses or ()) - set(outcome.clauses)):
        yield f"it leaves out its clause {', '.join(sorted(dropped))}."


def todays_limits(test: PlannedTest, call: Repeated) -> dict[str, Any]:
    """The numbers that the plan now gives in place of the call's own, if nothing else differs."""
    checks = [each for way in test.ways for each in way if each.judge == call.call.judge]
    differing = [(each, each.differing(call.arguments)) for each in checks]
    for each, names in sorted(differing, key=lambda pair: len(pair[1])):
        values = {name: each.fixed.get(name) for name in names}
        if all(isinstance(value, Bound | int | float) for value in values.values()):
            return {name: getattr(value, "limit", value) for name, value in values.items()}
    return {}


def undeclared(expected: Expectation, call: Repeated) -> list[str]:
    """The parameters by which a call was told of another vehicle than the declared one."""
    given = call.arguments
    wrong = ["edition"] if given.get("edition", expected.edition) != expected.edition else []
    if "declared" in given:
        allowed = (each.model_dump() for each in expected.declarations)
        wrong += [] if given["declared"].model_dump() in allowed else ["declared"]
    return wrong


@dataclass(frozen=True)
class Match:
    pairs: list[tuple[Check, Repeated]]
    missing: list[Check]
    surplus: list[Repeated]

    def beyond(self, predated: Sequence[str]) -> list[Check]:
        """What is missing, but for one check of each of these judges."""
        excused = Counter(predated)
        unexcused = Counter(each.judge for each in self.missing) - excused
        return [each for each in self.missing if each.judge in unexcused]

    def complaint(self, wanted: Check) -> str:
        others = [each for each in self.surplus if each.call.judge == wanted.judge]
        differing = min((wanted.differing(each.arguments) for each in others), key=len, default=[])
        if differing:
            return f"{wanted.judge} was not given the {' and '.join(differing)} that the test sets."
        return f"it passes without a check by {wanted.judge}."


def best_match(test: PlannedTest, calls: Sequence[Repeated], predated: Sequence[str] = ()) -> Match:
    """The test must have a way to pass."""
    matches = (_match(way, calls) for way in test.ways)
    return min(matches, key=lambda each: (len(each.beyond(predated)), len(each.surplus)))


def _match(way: Sequence[Check], calls: Sequence[Repeated]) -> Match:
    """Each check needs a call of its own, and a copy of another call is none."""
    distinct = list({_observed(each): each for each in reversed(calls)}.values())
    fits = [
        [wanted.judge == c.call.judge and not wanted.differing(c.arguments) for c in distinct]
        for wanted in way
    ]
    chosen = zip(*linear_sum_assignment(fits, maximize=True), strict=True) if way and calls else ()
    pairs = {row: distinct[column] for row, column in chosen if fits[row][column]}
    return Match(
        [(way[row], call) for row, call in pairs.items()],
        [wanted for row, wanted in enumerate(way) if row not in pairs],
        [each for each in calls if not any(each is call for call in pairs.values())],
    )


def _observed(repeated: Repeated) -> object:
    arguments = repeated.arguments
    watches = [arguments["watch"]] if "watch" in arguments else arguments.get("starts", ())
    return (
        repeated.call.judge,
        *repeated.call.traces,
        *((each.name, each.since) for each in watches),
    )
