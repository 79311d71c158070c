"""The R139 judges. They never raise: what cannot be judged is invalid, with the reason."""

from collections.abc import Callable, Sequence

from ecuhil.analysis.conditions import Unjudgeable, invalid_if_unjudgeable
from ecuhil.core.judgement import Judgement, Measurement, Verdict
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace
from ecuhil.packs.r139.declaration import BasDeclaration, interval_problem
from ecuhil.packs.r139.editions import BasEdition
from ecuhil.packs.r139.judges import force_sensitive, speed_sensitive
from ecuhil.packs.r139.judges.reference import Reference, determine, judge_reference, maf_plot
from ecuhil.packs.r139.judges.stop import Stop, find_stop, general_conditions

_MAF_TITLE = "Deceleration against pedal force (Annex 3, 1.6)"
_latest: list[Reference] = []  # most tests of a run ask for the same, and filtering is slow


def reference_values(edition: BasEdition, reference: Sequence[Trace]) -> Reference:
    """F_ABS and a_ABS, even of stops that broke a condition. Raises Unjudgeable if it cannot."""
    for known in _latest:
        if known.edition is edition and [id(s.trace) for s in known.stops] == [*map(id, reference)]:
            return known
    _latest[:] = [determine(edition, [find_stop(edition, trace) for trace in reference])]
    return _latest[0]


@judge("r139/reference-stops")
def reference_stops(edition: BasEdition, reference: Sequence[Trace]) -> Judgement:
    """Annex 3 alone. It asks nothing of the brake assist: only for valid stops."""

    def test(values: Reference, _: Sequence[Stop]) -> Judgement:
        return Judgement(plots=[maf_plot(values, _MAF_TITLE)])

    judgement = _with_reference(edition, reference, (), test)
    if not judgement.invalid:
        broken = [m.name for m in judgement.measurements if m.verdict is Verdict.INVALID]
        valid = sum(not any(f"[{stop.name}]" in name for name in broken) for stop in reference)
        judgement.measurements.append(
            Measurement("valid_stops", "R139 Annex 3, 1.4", valid, "", min=edition.reference_stops)
        )
    return judgement


@judge("r139/category-a")
def category_a(
    edition: BasEdition, reference: Sequence[Trace], declared: BasDeclaration
) -> Judgement:
    def test(values: Reference, _: Sequence[Stop]) -> Judgement:
        if declared.f_t_n is None or declared.a_t_mps2 is None:
            raise Unjudgeable("R139 8.2.3: F_T and a_T are not declared.")
        return force_sensitive.by_deceleration(values, declared.f_t_n, declared.a_t_mps2)

    return _with_reference(edition, reference, (), test)


@judge("r139/category-a-by-pressure")
def category_a_by_pressure(
    edition: BasEdition, reference: Sequence[Trace], declared: BasDeclaration
) -> Judgement:
    """For the vehicles that `pressure_option_refusal` admits."""

    def test(values: Reference, _: Sequence[Stop]) -> Judgement:
        if declared.f_t_n is None or declared.p_t_kpa is None:
            raise Unjudgeable("R139 8.2.5.2: F_T and P_T are not declared.")
        return force_sensitive.by_pressure(values, declared.f_t_n, declared.p_t_kpa)

    return _with_reference(edition, reference, (), test)


def pressure_option_refusal(
    edition: BasEdition, category: str, max_mass_kg: float, derived_from_n1: bool = False
) -> str | None:
    """Why this vehicle may not use the line-pressure option, if it may not."""
    if (category == "N1" or derived_from_n1) and max_mass_kg > edition.pressure_option_above_kg:
        return None
    return (
        "R139 8.2.5: the line-pressure option is for N1 vehicles, or M1 derived from N1, over "
        f"{edition.pressure_option_above_kg:g} kg; this one is {category}, of {max_mass_kg:g} kg."
    )


@judge("r139/category-b")
def category_b(
    edition: BasEdition, reference: Sequence[Trace], runs: Sequence[Trace], declared: BasDeclaration
) -> Judgement:
    def test(values: Reference, stops: Sequence[Stop]) -> Judgement:
        if declared.category != "B":
            raise Unjudgeable("R139 9: the brake assist is not declared as category B.")
        if problem := interval_problem(edition, declared):
            raise Unjudgeable(problem)
        judgement = speed_sensitive.judge_runs(values, stops, declared)
        judgement.plots.append(maf_plot(values, _MAF_TITLE))
        return judgement

    return _with_reference(edition, reference, runs, test)


def _with_reference(
    edition: BasEdition,
    reference: Sequence[Trace],
    runs: Sequence[Trace],
    test: Callable[[Reference, Sequence[Stop]], Judgement],
) -> Judgement:
    """Finds the stops and the reference values, runs `test` on them, and adds the conditions.

    Every unusable recording is named, not just the first.
    """
    judgement = Judgement()
    stops = []
    for trace in (*reference, *runs):
        with invalid_if_unjudgeable(judgement):
            stops.append(find_stop(edition, trace))
    if judgement.invalid:
        return judgement
    with invalid_if_unjudgeable(judgement):
        values = determine(edition, stops[: len(reference)])
        with invalid_if_unjudgeable(judgement):
            judgement.extend(test(values, stops[len(reference) :]))
        judgement.extend(judge_reference(values))
    with invalid_if_unjudgeable(judgement):
        judgement.extend(general_conditions(edition, stops))
    return judgement
