"""One result of an R139 test, held to a tighter limit of our own."""

from collections.abc import Sequence
from dataclasses import replace

from ecuhil.core.judgement import Judgement
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace
from ecuhil.packs.r139.declaration import BasDeclaration
from ecuhil.packs.r139.editions import BasEdition
from ecuhil.packs.r139.judges import categories


@judge("r139/full-braking")
def full_braking(
    edition: BasEdition,
    reference: Sequence[Trace],
    runs: Sequence[Trace],
    declared: BasDeclaration,
    least_share: float,
    clause: str,
) -> Judgement:
    """Category B: a_BAS is at least this share of a_ABS."""
    judgement = categories.category_b(edition, reference, runs, declared)
    return narrowed(judgement, "a_bas_ratio", (least_share, None), clause)


@judge("r139/force-ratio")
def force_ratio(
    edition: BasEdition,
    reference: Sequence[Trace],
    declared: BasDeclaration,
    allowed: tuple[float, float],
    clause: str,
) -> Judgement:
    """Category A, by deceleration if a_T is declared, and else by line pressure."""
    test = categories.category_a if declared.a_t_mps2 else categories.category_a_by_pressure
    return narrowed(test(edition, reference, declared), "force_ratio", allowed, clause)


@judge("r139/narrowed")
def narrowed(
    judgement: Judgement, name: str, allowed: tuple[float, float | None], clause: str
) -> Judgement:
    """One measurement of an R139 judgement held to other limits, under the same conditions."""
    least, greatest = allowed
    chosen = [
        replace(measurement, clause=clause, min=least, max=greatest)
        for measurement in judgement.measurements
        if measurement.name == name
    ]
    conditions = [measurement for measurement in judgement.measurements if measurement.condition]
    return replace(judgement, measurements=chosen + conditions, plots=[])
