"""Tries the functions' mutants against the shipped suites and our tests: docs/architecture.md."""

import argparse
import gc
import re
import shutil
import sys
from collections import Counter, defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from scipy.stats import binomtest

from .ecus import TAPED, Ecus, function_of
from .gcc import digest
from .mutants import all_mutants
from .reasons import SURVIVORS, complaints, load_reasons
from .record import Record
from .trials import OWN, SHIPPED, TESTS, Trials

LEAST_SHARE = 0.9
_QUIET = ("-qqs", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", "-p", "no:xdist")


class Run:
    """A pytest plugin that takes over the session."""

    def __init__(self, mutants, record, folder, wanted):
        self._mutants, self._record = mutants, record
        self._folder, self._wanted = folder, wanted

    def pytest_collection(self):
        return True

    def pytest_runtestloop(self, session):
        with TemporaryDirectory() as scratch:
            trials = Trials(session, Ecus(Path(scratch), self._folder), self._wanted)
            gc.freeze()
            for mutant in self._mutants:
                for line in (SHIPPED, OWN):
                    if killer := self._record.killers.get((mutant.name, line)):
                        trials.learn(mutant, killer)
            for mutant in self._mutants:
                for line in (SHIPPED, OWN):
                    if self._is_settled(trials, mutant, line):
                        break
        return True

    def _is_settled(self, trials, mutant, line):
        record, key = self._record, (mutant.name, line)
        if record.build_of(mutant) != "built":
            return True
        tests = trials.tests(mutant.module, line)
        if record.killers.get(key) in tests:
            return True
        untried = [test for test in tests if test not in record.tried[key]]
        if not untried:
            return False
        found = trials.judge(mutant, line, untried)
        record.add(mutant, line, found)
        if killer := found.get("killer"):
            trials.learn(mutant, killer)
        outcome = "killed" if killer else found["build"].replace("built", "survived")
        print(f"{line}: {outcome}: {mutant.name}", flush=True)
        return outcome != "survived"


def summary(mutants, record):
    """Prints the figures, and returns the survivors and the share that is killed."""
    rows, left = defaultdict(Counter), []
    for mutant in mutants:
        build, function = record.build_of(mutant), function_of(mutant.module)
        counts = Counter(["mutants", build])
        if build == "built":
            by_suites, killed = record.killed(mutant, SHIPPED), record.killed(mutant, SHIPPED, OWN)
            invalid = (mutant.name, SHIPPED) in record.invalid and not by_suites
            counts.update(suites=int(by_suites), invalid=int(invalid), killed=int(killed))
            left += [] if killed else [mutant.name]
        rows[function if function in TAPED else "shared"].update(counts)
    total = sum(rows.values(), Counter())
    columns = ("mutants", "refused", "same", "built", "suites", "invalid", "killed")
    print(" " * 8 + "".join(f"{column:>9}" for column in columns))
    for name, row in [*sorted(rows.items()), ("all", total)]:
        print(f"{name:8}" + "".join(f"{row[column]:9d}" for column in columns))
    built = max(total["built"], 1)
    for tests, column in ("The shipped suites", "suites"), ("All tests", "killed"):
        interval = binomtest(total[column], built).proportion_ci(method="wilson")
        print(
            f"{tests} kill {total[column] / built:.1%} ({interval.low:.0%} to {interval.high:.0%})."
        )
    return left, total["killed"] / built


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--only", default="", metavar="REGEX", help="only mutants whose name matches")
    add("--tests", default="", metavar="REGEX", help="only tests whose name matches")
    add("--sample", type=int, metavar="N", help="only so many, drawn at random")
    add("--resume", action="store_true", help="tries only what has not been tried")
    add("--out", type=Path, default=Path("build"), metavar="DIR", help="works in DIR/mutation")
    given = parser.parse_args()
    folder = given.out.resolve() / "mutation"
    if not given.resume:
        shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True, exist_ok=True)
    record = Record(folder / "record.jsonl")
    # Shuffled, so that the first ones are a fair sample.
    every = sorted(all_mutants(), key=lambda mutant: digest(mutant.name))
    mutants = [mutant for mutant in every[: given.sample] if re.search(given.only, mutant.name)]
    if not mutants:
        return f"No mutant's name matches {given.only}."
    run = Run(mutants, record, folder, given.tests)
    status = pytest.main([*_QUIET, str(TESTS / "functions")], [run])
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED):
        return status
    left, share = summary(mutants, record)
    unselected = {mutant.name for mutant in set(every) - set(mutants)}
    wrong = complaints(load_reasons(SURVIVORS), left, unselected)
    if not given.only and share < LEAST_SHARE:
        wrong.append(f"Fewer than {LEAST_SHARE:.0%} are killed.")
    return "\n".join(wrong) or None


if __name__ == "__main__":
    sys.exit(main())
