"""`ecuproof explore`: shares the runs among the ranges, searches them, and writes the folder."""

import os
import re
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path
from threading import Lock

import typer

from ecugen.errors import InputError
from ecuhil.bench.user_modules import user_modules
from ecuhil.core.judgement import Judgement, Verdict
from ecuhil.core.results import EXPLORED, SESSION, Outcome, Results
from ecuhil.core.rules.operating_range import Between
from ecuhil.results.evidence.file_watch import watching_files
from ecuhil.results.evidence.folder import ResultFolder
from ecuhil.results.evidence.inputs import changed, keep_input
from ecuhil.results.evidence.out_folder import COUNTEREXAMPLES, EXPLORATION, moved, set_aside
from ecuhil.results.evidence.store import EVIDENCE
from ecuhil.results.report.summary import NOT_ASSESSED, reasons, standing
from ecuhil.runner.explore.counterexamples import write_counterexamples
from ecuhil.runner.explore.journal import Journal
from ecuhil.runner.explore.margin_map import summary
from ecuhil.runner.explore.search import MOST_SHRUNK, Found, Search
from ecuhil.runner.explore.spaces import Space
from ecuhil.runner.explore.trials import Explorer, Request, Trial
from ecuhil.runner.explore.workers import Workers
from ecuhil.runner.run_results import empty_results
from ecuhil.runner.settings import input_files

_RUNS_A_JOB = 50  # fewer are over before a process has started
_INVALID_SHOWN = 3


def listing(request: Request) -> Iterator[str]:
    with closing(_opened(request)) as explorer:
        for id, space in explorer.spaces.items():
            yield f"{id}  {'; '.join(space.clauses)}".rstrip()
            for name, each in space.parameters.items():
                if isinstance(each, Between):
                    yield f"    {name}: {each.low:g} to {each.high:g} {each.unit}".rstrip()
                else:
                    yield f"    {name}: {', '.join(map(str, each.values))}"


def _opened(request: Request) -> Explorer:
    if request.settings.target.capabilities.real_time:
        raise InputError("A search takes too long in real time. Give a simulated --target.")
    return Explorer(request)


def explore(
    request: Request, out: Path, jobs: int | None = None, resume: bool = False
) -> tuple[Results, list[str]]:
    """Gives the results, and lines for the terminal."""
    settings, folder = request.settings, ResultFolder(out)
    with ExitStack() as held:
        watch = held.enter_context(watching_files())
        explorer = held.enter_context(closing(_opened(request)))
        budgets = _budgets(explorer.spaces, request.runs)
        results = empty_results(settings, [settings.target], explorer.context.vehicle)
        results.command, results.requirements = "explore", []
        results.subject |= explorer.context.identities | _asked(request)
        inputs = [*input_files(settings.vehicle, [settings.target]), *map(Path, user_modules())]

        held.enter_context(folder.claimed())
        said = []
        if resume:
            folder.resume(results.subject, inputs)
        else:
            said = moved(set_aside(out, EXPLORATION))
            folder.begin(results.subject)
            folder.add_inputs(keep_input(folder.store, watch, path) for path in inputs)
        unfinished = Judgement(invalid=["The search has not finished. Go on with --resume."])
        folder.save(replace(results, tests=[Outcome(SESSION, unfinished)]))

        def keep(modules: list[str]) -> None:
            with lock:
                folder.add_inputs(keep_input(folder.store, watch, Path(each)) for each in modules)

        lock = Lock()
        found = _search(explorer, request, budgets, out, jobs, keep)
        for id, each in found.items():
            results.tests += _outcomes(explorer, id, each)
        if edited := [changed(path) for path in folder.changed_inputs()]:
            results.tests.append(Outcome(SESSION, Judgement(invalid=edited)))
        failures = [(explorer.spaces[id], t) for id in found for t in found[id].counterexamples]
        written = write_counterexamples(out / COUNTEREXAMPLES, settings, failures)
        results.unselected = {clause for test in results.tests for clause in test.cited}
        results.notes.append(_conclusion(found))
        folder.finish(results)
    return results, [*said, *_lines(found, results), *(f"Counterexample: {p}" for p in written)]


def _asked(request: Request) -> dict[str, str | int]:
    lists = {"selection": request.wanted, "scenarios": request.scenarios, "swept": request.sweeps}
    return {"runs": request.runs} | {k: shlex.join(map(str, v)) for k, v in lists.items() if v}


def _budgets(spaces: Mapping[str, Space], runs: int) -> dict[str, int]:
    """One run for each range, and the rest by their shares."""
    if (spare := runs - len(spaces)) < 0:
        raise InputError(f"--runs {runs} is too few for {len(spaces)} ranges. Raise it, or use -k.")
    ends = [0.0, *accumulate(space.test.range.share for space in spaces.values())]
    counts = pairwise(round(spare * end / ends[-1]) for end in ends)
    return {id: 1 + last - first for id, (first, last) in zip(spaces, counts, strict=True)}


def _search(
    explorer: Explorer,
    request: Request,
    budgets: dict[str, int],
    out: Path,
    jobs: int | None,
    keep: Callable[[list[str]], None],
) -> dict[str, Found]:
    """Several ranges at once, so that the workers need not wait while one decides what to run."""
    jobs = jobs or min(_cores(), 1 + request.runs // _RUNS_A_JOB)
    jobs = 1 if request.settings.target.capabilities.exclusive else jobs
    bar = typer.progressbar(length=request.runs, file=sys.stderr, hidden=not sys.stderr.isatty())

    def search(number: int, id: str) -> Found:
        journal = Journal(out / EVIDENCE / "runs" / f"{number}.jsonl", partial(workers.trials, id))
        seed = f"{request.settings.seed}/{id}"
        parameters = explorer.spaces[id].parameters
        return Search(parameters, seed, journal.trials, lambda: bar.update(1)).run(budgets[id])

    with (
        bar,
        ThreadPoolExecutor(jobs + 1) as threads,
        closing(Workers(explorer, request, jobs, keep)) as workers,
    ):
        searches = {id: threads.submit(search, n, id) for n, id in enumerate(budgets, 1)}
        for done in as_completed(searches.values()):
            done.result()  # an error ends the others
    return {id: each.result() for id, each in searches.items()}


def _cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _outcomes(explorer: Explorer, id: str, found: Found) -> list[Outcome]:
    """The summary, and its telling runs once more, now with their evidence."""
    tally, whole = found.tally, summary(id, found)
    invalid = [ts[0] for (verdict, _), ts in tally.examples.items() if verdict == Verdict.INVALID]
    shown = {f"counterexample-{n}": t for n, t in enumerate(found.counterexamples, 1)}
    shown |= {f"invalid-{n}": trial for n, trial in enumerate(invalid[:_INVALID_SHOWN], 1)}
    if not found.counterexamples and (tightest := tally.tightest()):
        shown["least-margin"] = tally.margins[tightest[0]].worst[0][1]
    elif len(found.counterexamples) == MOST_SHRUNK:
        whole.judgement.notes.append(f"No more than {MOST_SHRUNK} failures of a range are shrunk.")
    outcomes = [_again(explorer, id, name, trial) for name, trial in shown.items()]
    whole.advice = any(each.advice for each in outcomes)
    return [whole, *outcomes]


def _again(explorer: Explorer, id: str, name: str, trial: Trial) -> Outcome:
    outcome = explorer.outcome(id, trial.point, trial.car)
    outcome.id, outcome.simulated_s = f"{id}/explored/{name}", 0.0
    if outcome.verdict != trial.verdict:
        outcome.not_applicable = outcome.not_assessed = None
        outcome.judgement.invalid.append(
            f"In the search this run's verdict was {trial.verdict}, and it is not repeatable. "
            "Let the scenario depend on its parameters alone."
        )
    return outcome


def _conclusion(found: Mapping[str, Found]) -> str:
    failed, passed = (
        sum(each.tally.verdicts[verdict] for each in found.values())
        for verdict in (Verdict.FAIL, Verdict.PASS)
    )
    hours = sum(each.tally.simulated_s for each in found.values()) / 3600
    judged = f"{failed + passed} judged runs ({hours:.3g} h)"
    if failed:
        return f"{failed} of {judged} failed. The search seeks failures out, so that is no rate."
    return f"None of {judged} failed. That does not show that no failure exists between them."


def _lines(found: Mapping[str, Found], results: Results) -> Iterator[str]:
    by_id = {test.id: test for test in results.tests}
    for id, each in found.items():
        tally, test = each.tally, by_id[EXPLORED + id]
        judged, total = test.conditions["judged"], test.conditions["runs"]
        yield f"{standing(test):<15}{id}: {judged} of {total} runs judged"
        lines = [*(test.judgement.failures or reasons(test)), *test.judgement.notes]
        for name in tally.tightest()[:1] if test.verdict is Verdict.PASS else ():
            lines.append(f"Least margin {tally.margins[name].least:.3g} in {name}")
        yield from (f"{'':<17}{line}" for text in lines for line in text.splitlines()[:1])
    for test in results.tests:  # a run that was not repeatable, or an input that changed
        if test.verdict is Verdict.INVALID and not re.search(f"^{EXPLORED}|/invalid-\\d$", test.id):
            yield from (f"{standing(test):<15}{test.id}", f"{'':<17}{reasons(test)[-1]}")
    yield from results.notes
    has_holes = any(each.tally.verdicts[NOT_ASSESSED] for each in found.values())
    none_found = "NO FAILURE FOUND" + ", and some runs were not assessed" * has_holes
    yield none_found if results.verdict is Verdict.PASS else results.verdict.upper()
