"""Holds one test of a folder to its stored calls, to today's judges and to its pack's plan."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ecuhil.core.clause import EXTRA
from ecuhil.core.judgement import Verdict
from ecuhil.core.results import Outcome
from ecuhil.core.rules.plan import PlannedTest
from ecuhil.core.rules.quota import RUNS
from ecuhil.core.rules.registry import pack_of
from ecuhil.results.evidence.calls import StoredCall
from ecuhil.results.evidence.records import Record
from ecuhil.results.verify import format_1, plans, rejudge
from ecuhil.results.verify.findings import Verification
from ecuhil.results.verify.plans import Expectation
from ecuhil.results.verify.rejudge import Judges, Repeated, Unrepeated
from ecuhil.results.verify.sources import Sources

_NO_JUDGE = "No judge took part, so it rests on asserts or on what the run noted"


class OutcomeVerifier:
    """`supplied` is whether the vehicle file describes an ECU that we did not build."""

    def __init__(
        self,
        found: Verification,
        judges: Judges,
        sources: Sources,
        expected: Mapping[str, Expectation],
        *,
        supplied: bool,
        is_format_1: bool,
    ) -> None:
        self._found, self._judges, self._sources = found, judges, sources
        self._expected, self._supplied, self._is_format_1 = expected, supplied, is_format_1
        self.present: set[str] = set()  # the planned tests that the folder has
        self._owners: dict[str, tuple[str, str | None]] = {}  # by trace, a test and its scenario

    def verify(self, id: str, record: Record) -> Outcome:
        """Returns its outcome with the measurements that today's judges make."""
        calls = [self._judges.repeat(call) for call in record.calls]
        repeated = [each for each in calls if isinstance(each, Repeated)]
        self._found.judged_again += len(repeated)
        wrong = [*rejudge.contradictions(record), *self._changes(id, repeated)]
        if record.outcome.advice and not (self._supplied and id.startswith(f"{EXTRA}/")):
            wrong.append(
                "it is marked as advice, which only our extra tests of a supplier's ECU are."
            )

        expected = self._expected.get(record.outcome.id)
        unplanned = [*self._unplanned(id, record, calls, expected)] if expected else []
        # A user's test may have taken the id of one of ours.
        if expected and not (unplanned and self._sources.has_test_file(record.node)):
            self.present.add(record.outcome.id)
            wrong += unplanned
        else:
            wrong += self._own_test(id, record, calls)
        self._found.differences += [f"{id}: {text}" for text in wrong]
        fresh = [m for each in repeated if each.call.counts for m in each.fresh.measurements]
        judgement = replace(record.outcome.judgement, measurements=fresh)
        return replace(record.outcome, id=id, judgement=judgement)

    def _changes(self, id: str, calls: list[Repeated]) -> Iterator[str]:
        for call in calls:
            changes = list(rejudge.changes(call))
            for text in changes if call.is_revised else ():
                self._found.revised[text].append(id)
            if rejudge.now_objects(call) or not call.is_revised:
                yield from changes[:1] if call.is_revised else changes

    def _own_test(self, id: str, record: Record, calls: list[Repeated | Unrepeated]) -> list[str]:
        """Nothing says what a test without a plan should have checked."""
        pack = pack_of(id)
        reasons = [each.reason for each in calls if isinstance(each, Unrepeated)]
        if pack and not pack.plan:
            # The run as a whole is said to have no plan for a pack that it declares.
            if pack.table not in self._sources.declared() and not record.outcome.not_applicable:
                reasons.append(f"The pack {pack.name} has no plan, and is not declared")
            elif not (calls or record.outcome.left_out):
                reasons.append(_NO_JUDGE)
        elif not (calls or record.outcome.not_assessed):
            reasons.append(_NO_JUDGE)
        elif not reasons:
            reasons.append("No installed pack has the test, so its limits and asserts are its own")
        for reason in reasons:
            self._found.as_stored[reason].append(id)
        # Without a node it is no pytest test, but such as the quota of a pack that is not here.
        return [f"no judge found its {name}." for name in rejudge.unfounded(record) if record.node]

    def _unplanned(
        self, id: str, record: Record, calls: list[Repeated | Unrepeated], expected: Expectation
    ) -> Iterator[str]:
        outcome, test = record.outcome, expected.test
        yield from (f"no judge found its {name}." for name in rejudge.unfounded(record))
        for call in calls:
            if isinstance(call, Repeated):
                for name in plans.undeclared(expected, call):
                    yield f"{call.call.judge} was given another `{name}` than the files state."
            elif not self._is_harmless(id, call.call):
                yield f"it cannot be judged again. {call.reason}."
        if outcome.not_assessed:
            return
        if outcome.not_applicable:
            yield from self._not_applicable(id, test.applies)
        elif outcome.verdict is not Verdict.PASS:
            if not rejudge.is_judges_verdict(record):
                self._found.as_stored["An assert failed it, or the bench voided it"].append(id)
        elif not self._can_pass(id, test) or outcome.conditions.get("fault_code") == "none":
            yield "it cannot have passed on what the run's files state."
        else:
            yield from self._passed(id, expected, [c for c in calls if isinstance(c, Repeated)])

    def _can_pass(self, id: str, test: PlannedTest) -> bool:
        ran = test.applies is not False or (self._is_format_1 and format_1.ran_regardless(id))
        return ran and bool(test.ways)

    def _is_harmless(self, id: str, call: StoredCall) -> bool:
        """Whether one of our tests may have made this call, though it is of no judge."""
        found = call.judgement
        if call.judge is None and found.invalid and not (found.measurements or found.failures):
            return True  # by which the bench voids a check
        return self._is_format_1 and format_1.is_echo(call) and bool(format_1.predated(id))

    def _not_applicable(self, id: str, applies: bool | None) -> Iterator[str]:
        if applies is False:
            return
        if self._is_format_1 and format_1.hid_not_assessed(id):
            self._found.not_assessed.append(id)
        elif applies is None:
            reason = "It is not applicable for want of an input, and the files do not show that"
            self._found.as_stored[reason].append(id)
        else:
            yield "it is marked as not applicable, but it applies to the vehicle that is declared."

    def _passed(self, id: str, expected: Expectation, calls: list[Repeated]) -> Iterator[str]:
        calls = [each for each in calls if each.call.counts]
        predated = format_1.predated(id) if self._is_format_1 else []
        match = plans.best_match(expected.test, calls, predated)
        if self._is_format_1 and match.beyond(predated):
            shifted = format_1.counted_from_its_bulb_check
            calls = [replace(each, arguments=shifted(each.arguments)) for each in calls]
            match = plans.best_match(expected.test, calls, predated)
            self._found.as_stored["It timed a lamp from ignition on, as was usual then"].append(id)
        yield from map(match.complaint, match.beyond(predated))
        for judge in dict.fromkeys(each.judge for each in match.missing):
            self._found.as_stored[f"It predates its check by {judge}"].append(id)
        # A further check can only make a pass harder, unless it adds passed runs to a quota.
        if any(m.name == RUNS for each in match.surplus for m in each.fresh.measurements):
            yield from [] if match.missing else ["it counts runs that are none of its own."]
        for wanted, call in match.pairs:
            for trace in call.call.traces if wanted.scenario else ():
                owner, scenario = self._owners.setdefault(trace, (id, wanted.scenario))
                if scenario != wanted.scenario:
                    yield f"{trace} is also a run of {owner}, which is another scenario."
