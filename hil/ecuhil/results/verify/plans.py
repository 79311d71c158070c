"""What the installed packs expect of a run, and whether a test's calls are the planned ones."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel
from scipy.optimize import linear_sum_assignment

from ecuhil.analysis.expected_events import Expected
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.edition import choose
from ecuhil.core.rules.judge import name_of
from ecuhil.core.rules.pack import Pack
from ecuhil.core.rules.plan import Arguments, Check, PlannedTest, TestedVehicle, check, planned
from ecuhil.core.rules.registry import pack_of, packs, sheet_procedures
from ecuhil.results.verify.rejudge import Repeated
from ecuhil.results.verify.sources import Table


@dataclass(frozen=True)
class Expectation:
    test: PlannedTest
    # What each call must have been given, if its judge has a parameter of that name.
    edition: Any = None
    declarations: Sequence[BaseModel] = ()


def of_suites(vehicle: TestedVehicle) -> dict[str, Expectation]:
    return {each.test.id: each for pack in packs().values() for each in _of_pack(pack, vehicle)}


def _of_pack(pack: Pack, vehicle: TestedVehicle) -> list[Expectation]:
    declared = vehicle.declared
    edition, table = pack.edition(declared), getattr(declared, pack.table)
    return [
        Expectation(test, edition, (declared, table))
        if table
        else Expectation(replace(test, applies=False))
        for test in (pack.plan(edition, vehicle) if pack.plan else ())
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

    test = planned(id, Check(judge.id, {}, are_listed))
    return {id: Expectation(test, edition, [procedure.declared.model_validate(values)])}


def of_replay(id: str, declared: Declared, events: Sequence[Table]) -> dict[str, Expectation]:
    expected = [Expected.model_validate(each) for each in events]
    judged = check("replay/events", expected=expected, bulb_check=declared.bulb_check)
    return {id: Expectation(planned(id, judged))}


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
    watch = repeated.arguments.get("watch")
    return repeated.call.judge, *repeated.call.traces, watch and (watch.name, watch.since)
