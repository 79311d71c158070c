"""The outcome of one range's search: what it covered, and its margins over the parameters."""

from itertools import pairwise

from ecuhil.core.judgement import Cell, Curve, Judgement, Measurement, Plot, Table, Verdict
from ecuhil.core.results import EXPLORED, Outcome
from ecuhil.core.rules.operating_range import Between, OneOf, Point
from ecuhil.results.report.summary import NOT_ASSESSED
from ecuhil.runner.explore.search import Found
from ecuhil.runner.explore.tally import BINS, CELLS, Tally

_MAPPED = 2  # measurements


def summary(id: str, found: Found) -> Outcome:
    tally, verdicts = found.tally, found.tally.verdicts
    failed, judged = verdicts[Verdict.FAIL], verdicts[Verdict.PASS] + verdicts[Verdict.FAIL]
    judgement = Judgement()
    outcome = Outcome(EXPLORED + id, judgement)
    outcome.simulated_s = tally.simulated_s
    outcome.conditions = {
        "runs": verdicts.total(),
        "judged": judged,
        "sampled": found.sampled,
        "failed_in_sample": found.failed_in_sample,
    }
    unassessed, inapplicable = (_counted(tally, v) for v in (NOT_ASSESSED, Verdict.NOT_APPLICABLE))
    if not judged and not verdicts[Verdict.INVALID]:
        outcome.not_assessed = " ".join(unassessed) or None
        outcome.not_applicable = None if unassessed else " ".join(inapplicable)
        return outcome
    judgement.measurements.append(Measurement("failures_found", "", failed, "", max=0))
    judgement.failures += _counted(tally, Verdict.FAIL)
    judgement.failures += [f"It fails at {_in_words(t.point)}." for t in found.counterexamples]
    # An invalid run is a hole in the search. It must not hide a failure elsewhere.
    (judgement.notes if failed else judgement.invalid).extend(_counted(tally, Verdict.INVALID))
    judgement.notes += unassessed + inapplicable
    if judged:
        mapped = tally.tightest()[:_MAPPED]
        judgement.tables += [_covered(tally), _least(tally), _choices(tally, mapped)]
        judgement.tables = [table for table in judgement.tables if table.rows]
        judgement.plots += _plots(tally, mapped)
        if not mapped:
            judgement.notes.append("No margin varied, so the range was sampled, and not optimised.")
    return outcome


def _in_words(point: Point) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in point.items())


def _counted(tally: Tally, verdict: str) -> list[str]:
    total = tally.verdicts.total()
    return [
        f"{count} of {total} runs were {'failures' if verdict is Verdict.FAIL else verdict}, "
        f"such as: {tally.examples[verdict, kind][0].reason}"
        for kind, count in tally.kinds[verdict].most_common()
    ]


def _covered(tally: Tally) -> Table:
    rows: list[list[Cell]] = []
    for name, each in tally.parameters.items():
        if isinstance(each, Between):
            tried = [each.at(cell / CELLS) for cell in sorted(tally.cells[name])]
            gap = max(pairwise([each.low, *tried, each.high]), key=lambda ends: ends[1] - ends[0])
            rows.append([name, each.unit, each.low, each.high, f"{gap[0]:g} to {gap[1]:g}"])
    columns = ["Parameter", "Unit", "From", "To", "Widest gap between judged runs"]
    return Table("What was covered, one parameter at a time", columns, rows)


def _least(tally: Tally) -> Table:
    rows: list[list[Cell]] = [
        [name, each.count, float(f"{each.least:.4g}"), _in_words(each.worst[0][1].point)]
        for name in dict.fromkeys([*tally.tightest(), *tally.margins])
        for each in [tally.margins[name]]
    ]
    return Table("The least margins", ["Measurement", "Runs", "Least margin", "At"], rows)


def _choices(tally: Tally, mapped: list[str]) -> Table:
    rows: list[list[Cell]] = [
        [name, str(value), tally.judged[name, n], tally.failed[name, n], *least]
        for name, each in tally.parameters.items()
        if isinstance(each, OneOf)
        for n, value in enumerate(each.values)
        for least in [[tally.margins[key].by_bin.get((name, n)) for key in mapped]]
    ]
    columns = ["Parameter", "Value", "Judged", "Failed", *(f"Least margin of {m}" for m in mapped)]
    return Table("The choices", columns, rows)


def _plots(tally: Tally, mapped: list[str]) -> list[Plot]:
    plots = []
    for name, each in tally.parameters.items():
        if not isinstance(each, Between):
            continue
        axis = f"{name} ({each.unit})" if each.unit else name
        middles = {(name, n): each.at((n + 0.5) / BINS) for n in range(BINS)}
        for key in mapped:
            least = tally.margins[key].by_bin
            x, y = zip(*((x, least[at]) for at, x in middles.items() if at in least), strict=True)
            curves = [
                Curve("least margin", [*x], [*y]),
                Curve("limit", [each.low, each.high], [0, 0], "limit"),
            ]
            plots.append(Plot(key, axis, "Margin", curves))
        if tally.failed:
            shares = [
                (x, 100 * tally.failed[at] / tally.judged[at])
                for at, x in middles.items()
                if tally.judged[at]
            ]
            x, y = zip(*shares, strict=True)
            plots.append(
                Plot("Failed runs", axis, "%", [Curve("share of the runs that failed", [*x], [*y])])
            )
    return plots
