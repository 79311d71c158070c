"""Holds one test of a folder to its stored calls, to today's judges and to its pack's plan."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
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
from ecuhil.results.verify.plans import Expectation, PlanError
from ecuhil.results.verify.recordings import recording_differences
from ecuhil.results.verify.rejudge import Judges, Repeated, Unrepeated
from ecuhil.results.verify.sources import Sources

_NO_JUDGE = "No judge took part, so it rests on asserts or on what the run noted"
_PACK_NODE = "pack:"


@contextmanager
def _blaming_the_plan(expected: Expectation) -> Iterator[None]:
    """The arguments that its checks are given have been validated, and the judge took them."""
    try:
        yield
    except Exception as error:
        raise PlanError(expected.pack, error) from error


class OutcomeVerifier:
    """`supplied` is whether the vehicle file describes an ECU that we did not build."""

    def __init__(
        self,
        found: Verification,
        judges: Judges,
        sources: Sources,
        expected: Mapping[str, Expectation],
        *,
        command: str,
        supplied: bool,
        is_format_1: bool,
    ) -> None:
        self._found, self._judges, self._sources = found, judges, sources
        self._expected, self._supplied, self._is_format_1 = expected, supplied, is_format_1
        self._command = command
        self.present: set[str] = set()  # the planned tests that the folder has
        self._owners: dict[str, tuple[str, str | None]] = {}  # by trace, a test and its scenario

    def verify(self, id: str, record: Record) -> Outcome:
        """Returns its outcome with the measurements that today's judges make."""
        # A user's test that took a planned id is listed with its node.
        is_planned = id == record.outcome.id or record.node.startswith(_PACK_NODE)
        expected = self._expected.get(record.outcome.id) if is_planned else None
        calls = [self._judges.repeat(call) for call in record.calls]
        if expected and expected.pack in self._judges.changed_packs and not self._is_format_1:
            calls = [self._at_todays_limits(expected, each) for each in calls]
        repeated = [each for each in calls if isinstance(each, Repeated)]
        self._found.judged_again += len(repeated)
        wrong = [*rejudge.contradictions(record), *self._changes(id, record, repeated)]
        if record.outcome.advice and not (self._supplied and id.startswith(f"{EXTRA}/")):
            wrong.append(
                "it is marked as advice, which only our extra tests of a supplier's ECU are."
            )

        unplanned = [*self._unplanned(id, record, calls, expected)] if expected else []
        if expected and not (unplanned and self._may_be_a_users(record)):
            self.present.add(record.outcome.id)
            wrong += unplanned
            for call in repeated if self._command == "evaluate" and not unplanned else ():
                wrong += recording_differences(self._sources, call, self._judges, self._found)
        else:
            wrong += self._own_test(id, record, calls)
        self._found.differences += [f"{id}: {text}" for text in wrong]
        fresh = [m for each in repeated if each.call.counts for m in each.fresh.measurements]
        judgement = replace(record.outcome.judgement, measurements=fresh)
        return replace(record.outcome, id=id, judgement=judgement)

    def _may_be_a_users(self, record: Record) -> bool:
        """Format 1 listed a user's test under a planned id, if it took one."""
        is_old_run = self._is_format_1 and self._command == "test"
        return is_old_run and self._sources.has_test_file(record.node)

    def _at_todays_limits(
        self, expected: Expectation, call: Repeated | Unrepeated
    ) -> Repeated | Unrepeated:
        """A test hands some limits of its edition to a judge as arguments."""
        if not (isinstance(call, Repeated) and call.call.counts):
            return call
        with _blaming_the_plan(expected):
            limits = plans.todays_limits(expected.test, call)
            return self._judges.with_arguments(call, limits) if limits else call

    def _changes(self, id: str, record: Record, calls: list[Repeated]) -> Iterator[str]:
        for call in calls:
            changes = list(rejudge.changes(call))
            # Format 1 worded them otherwise, and its report is said to be unchecked.
            for text in () if self._is_format_1 else rejudge.unsaid(record, call):
                changes.append(f"its outcome does not say that this is unchecked: {text}")
                self._found.as_stored["Today's judges leave more of it unchecked"].append(id)
            for text in changes if call.is_revised else ():
                self._found.revised[text].append(id)
            if rejudge.now_objects(call) or not call.is_revised:
                yield from changes[:1] if call.is_revised else changes

    def _own_test(self, id: str, record: Record, calls: list[Repeated | Unrepeated]) -> list[str]:
        """Nothing says what a test without a plan should have checked."""
        pack = pack_of(id)
        reasons = [each.reason for each in calls if isinstance(each, Unrepeated)]
        if not record.outcome.not_applicable or not pack or pack.plan:
            self._found.unconfirmed.add(id)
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
        wrong = [f"no judge found its {name}." for name in rejudge.unfounded(record) if record.node]
        # Format 1 named no judges but ours, so each must still be there.
        lost = [
            c for c in calls if isinstance(c, Unrepeated) and c.call.judge and self._is_format_1
        ]
        return wrong + [f"it cannot be judged again. {each.reason}." for each in lost]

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
        repeated = [each for each in calls if isinstance(each, Repeated)]
        yield from plans.miscited(test, outcome, repeated)
        yield from () if self._is_format_1 else plans.uncited(test, outcome)
        if outcome.not_assessed:
            if not self._is_hindered(test):
                if test.hindered is None:
                    reason = (
                        "It was not assessed, and its pack's plan does not say what may hinder it"
                    )
                    self._found.as_stored[reason].append(id)
                else:
                    yield "it is marked as not assessed, but the run's files show no cause."
        elif outcome.not_applicable:
            yield from self._not_applicable(id, test)
        elif outcome.verdict is not Verdict.PASS:
            if not rejudge.is_judges_verdict(record):
                self._found.as_stored["An assert failed it, or the bench voided it"].append(id)
        elif not self._can_pass(id, test) or outcome.conditions.get("fault_code") == "none":
            yield "it cannot have passed on what the run's files state."
        else:
            with _blaming_the_plan(expected):
                yield from self._passed(id, expected, repeated)

    def _is_hindered(self, test: PlannedTest) -> bool:
        """A rig may lack a line that any test needs."""
        return bool(test.hindered) or (self._command == "test" and self._sources.has_rig())

    def _can_pass(self, id: str, test: PlannedTest) -> bool:
        ran = test.applies is not False or (self._is_format_1 and format_1.ran_regardless(id))
        return ran and bool(test.ways)

    def _is_harmless(self, id: str, call: StoredCall) -> bool:
        """Whether one of our tests may have made this call, though it is of no judge."""
        found = call.judgement
        if call.judge is None and found.invalid and not (found.measurements or found.failures):
            return True  # by which the bench voids a check
        return self._is_format_1 and format_1.is_echo(call) and bool(format_1.predated(id))

    def _not_applicable(self, id: str, test: PlannedTest) -> Iterator[str]:
        if test.applies is False:
            return
        if self._is_format_1 and format_1.hid_not_assessed(id) and self._is_hindered(test):
            self._found.not_assessed.append(id)
        elif test.applies is None:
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
