"""7.1 to 7.3 over the runs of a series, and the results that Annex 5 reports."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ecuhil.analysis.conditions import invalid_if_unjudgeable
from ecuhil.core.judgement import Cell, Judgement, Measurement, Remark, Table, Verdict
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace
from ecuhil.packs.r140.declaration import Mounting
from ecuhil.packs.r140.editions import EscEdition
from ecuhil.packs.r140.judges import pattern, plots
from ecuhil.packs.r140.judges.corroboration import a_as_driven, displacement_as_driven
from ecuhil.packs.r140.judges.run import Run, tightest
from ecuhil.packs.r140.judges.sine_with_dwell import Manoeuvre, conditions, find_manoeuvre

ANNEX_5 = "R140 Annex 5"
_ROUNDING_DEG = 0.5  # a steering robot may take whole degrees
_VALIDATION = (
    "R140 Annexes 3 and 4: a simulation counts for approval only once the tool has been validated "
    "against sine-with-dwell tests of the real vehicle. This run does not do that: the real "
    "vehicle's results (Annex 5, 3) and the signatures are for the maker and the technical service."
)


@dataclass(frozen=True)
class Series:
    a_deg: float
    runs: Sequence[tuple[float, Trace]]  # each with its commanded amplitude
    mounting: Mounting


@dataclass(frozen=True)
class Criteria:
    early_percent: float
    late_percent: float
    displacement_m: float
    # A clause of our own in place of 7.1 to 7.3. The ratios then count in magnitude.
    clause: str | None = None


def regulation_criteria(edition: EscEdition, max_mass_kg: float) -> Criteria:
    heavy = max_mass_kg > edition.heavy_above_kg
    least_m = edition.heavy_displacement_m if heavy else edition.displacement_m
    return Criteria(edition.early_ratio_percent, edition.late_ratio_percent, least_m)


@judge("r140/sine-with-dwell")
def sine_with_dwell(edition: EscEdition, series: Series, declared: Declared) -> Judgement:
    """7.1 to 7.3, with the edition's limits for the declared mass."""
    return performance(edition, series, regulation_criteria(edition, declared.max_mass_kg))


@judge("r140/single-run")
def single_run(edition: EscEdition, series: Series, declared: Declared) -> Judgement:
    """As `sine_with_dwell`, of a run that does not stand for a series, and so leaves none out."""
    judgement = sine_with_dwell(edition, series, declared)
    judgement.unchecked.clear()
    return judgement


@judge("r140/performance")
def performance(
    edition: EscEdition, series: Series, criteria: Criteria, whole_test: bool = False
) -> Judgement:
    """Each metric's worst value under its bare name, then every miss as `name[run]`.

    If the runs stand for the `whole_test`, a series that is missing altogether is named too.
    """
    judgement, steers = _valid_runs(edition, series, esc_on=True)
    if judgement.invalid:
        return judgement
    found = [_against_limits(steer, series.a_deg, criteria) for steer in steers]
    judgement.failures += [text for each in found for text in each.failures]
    worst: dict[str, tuple[Manoeuvre, Measurement]] = {}
    missed = []
    for steer, each in zip(steers, found, strict=True):
        for metric in each.measurements:
            if metric.name not in worst or _badness(metric) > _badness(worst[metric.name][1]):
                worst[metric.name] = steer, metric
            if metric.verdict is Verdict.FAIL and len(steers) > 1:
                missed.append(replace(metric, name=f"{metric.name}[{steer.run.name}]"))
    judgement.measurements[:0] = [*(metric for _, metric in worst.values()), *missed]
    if judgement.verdict is Verdict.PASS and not steers[0].run.trace.from_bench:
        judgement.extend(_as_driven(series.a_deg, steers, criteria.displacement_m))

    shortest, displacement = worst.pop("lateral_displacement")
    lost = [steer for steer in steers if steer.peak is None]
    shown = {id(steer): steer for steer in [*lost[:1], *(steer for steer, _ in worst.values())]}
    judgement.plots += [
        *(
            plots.yaw_rate_plot(steer, criteria.early_percent, criteria.late_percent)
            for steer in shown.values()
        ),
        plots.displacement_plot(shortest, displacement.min),
    ]
    if criteria.clause is None:
        columns = ["Run", "Amplitude (deg)", "In A", "Speed (km/h)", "Peak yaw rate (deg/s)"]
        rows = [
            [*_entry(steer, series.a_deg), *_metrics(steer), each.verdict]
            for steer, each in zip(steers, found, strict=True)
        ]
        judgement.tables.append(Table("Runs", [*columns, *_metric_titles(edition), "Limits"], rows))
    sides = pattern.SIDES.values() if whole_test else [steers[0].side]
    judgement.unchecked += _left_out(edition, series.a_deg, steers, sides)
    if displacement.min is None:
        judgement.unchecked.append(
            Remark(
                "R140 7.3",
                f"it applies from {edition.displacement_from_a:g} A, and no run was that large.",
            )
        )
    return judgement


@judge("r140/on-and-off")
def on_and_off(edition: EscEdition, on: Series, off: Series) -> Judgement:
    """Annex 5. No limit applies: it passes if every run of both series was valid."""
    judgement, with_esc = _valid_runs(edition, on, esc_on=True)
    other, without = _valid_runs(edition, off, esc_on=False)
    judgement.extend(other)
    judgement.measurements = tightest(judgement.measurements)
    judgement.notes.insert(0, _VALIDATION)
    plans = [[(s.side, s.amplitude_deg) for s in steers] for steers in (with_esc, without)]
    if not judgement.invalid and plans[0] != plans[1]:
        judgement.invalid.append(f"{ANNEX_5}: the runs with ESC on and off are not the same.")
    if judgement.invalid:
        return judgement
    whole = len(pattern.amplitudes(edition, on.a_deg))
    judgement.measurements.insert(0, Measurement("runs_compared", ANNEX_5, len(without), "", whole))
    columns = [
        f"{title}, ESC {state}"
        for state in ("on", "off")
        for title in [*_metric_titles(edition), "Slip (deg)"]
    ]
    rows: list[list[Cell]] = []
    for pair in zip(with_esc, without, strict=True):
        cells = [[*_metrics(steer), _rounded(steer.greatest("side_slip"), 1)] for steer in pair]
        rows.append([pair[0].amplitude_deg, *cells[0], *cells[1]])
    title = f"Simulated results, {pattern.side_name(with_esc[0].side)} first (Annex 5, 4.2)"
    judgement.tables.append(Table(title, ["Amplitude (deg)", *columns], rows))
    judgement.plots += plots.comparison_plots(with_esc[-1], without[-1])
    return judgement


def _valid_runs(
    edition: EscEdition, series: Series, esc_on: bool
) -> tuple[Judgement, list[Manoeuvre]]:
    """Every unusable recording is named, not just the first."""
    judgement, steers = Judgement(), []
    if not series.runs:
        judgement.invalid.append("R140 9.9: there is no run to judge.")
    planned = pattern.amplitudes(edition, series.a_deg)
    allowed = (planned[0] - _ROUNDING_DEG, planned[-1] + _ROUNDING_DEG)
    for amplitude_deg, trace in series.runs:
        with invalid_if_unjudgeable(judgement):
            run = Run(edition, trace, series.mounting)
            steer = find_manoeuvre(run, amplitude_deg)
            judgement.extend(conditions(steer))
            judgement.measurements.append(
                run.condition("commanded_amplitude", "9.9.3", amplitude_deg, "deg", allowed)
            )
            judgement.extend((run.lamps_out if esc_on else run.shown_off)(steer.start))
            steers.append(steer)
    judgement.measurements = tightest(judgement.measurements)
    return judgement, steers


def _against_limits(steer: Manoeuvre, a_deg: float, criteria: Criteria) -> Judgement:
    judgement, own = Judgement(), criteria.clause
    for after_s, most, clause in (
        (steer.edition.early_s, criteria.early_percent, "R140 7.1"),
        (steer.edition.late_s, criteria.late_percent, "R140 7.2"),
    ):
        if (ratio := steer.ratio(after_s)) is None:
            judgement.failures.append(
                Remark(
                    own or clause,
                    f"in {steer.run.name}, the car went on turning the first way "
                    "although the steering was reversed.",
                )
            )
        else:
            name, least = f"yaw_rate_ratio_{1000 * after_s:.0f}ms", -most if own else None
            judgement.measurements.append(Measurement(name, own or clause, ratio, "%", least, most))
    least_m = criteria.displacement_m if _must_move(steer, a_deg) else None
    judgement.measurements.append(
        Measurement("lateral_displacement", own or "R140 7.3", steer.displacement, "m", least_m)
    )
    return judgement


def _must_move(steer: Manoeuvre, a_deg: float) -> bool:
    """Whether 7.3 applies. An amplitude declared lower than it was driven does not lift it."""
    amplitude_deg = max(steer.amplitude_deg, min(steer.amplitudes))
    return amplitude_deg >= pattern.displacement_from(steer.edition, a_deg) - _ROUNDING_DEG


def _as_driven(a_deg: float, steers: Sequence[Manoeuvre], least_m: float) -> Judgement:
    """The bench measures A and knows its instrument. A sheet only declares them."""
    judgement = Judgement()
    if short := [steer for steer in steers if steer.displacement < least_m]:
        judgement.extend(a_as_driven(a_deg, short, min(steers, key=lambda s: s.amplitude_deg)))
    for steer in steers:
        if _must_move(steer, a_deg):
            judgement.extend(displacement_as_driven(steer, least_m))
    return judgement


def _badness(metric: Measurement) -> tuple[bool, float]:
    """How far beyond its limits it is. One that has none ranks below any that has."""
    value = metric.value or 0.0
    beyond = [] if metric.max is None else [value - metric.max]
    beyond += [] if metric.min is None else [metric.min - value]
    return bool(beyond), max(beyond, default=-value)


def _left_out(
    edition: EscEdition, a_deg: float, steers: Sequence[Manoeuvre], sides: Iterable[int]
) -> list[str]:
    unchecked: list[str] = []
    planned = pattern.amplitudes(edition, a_deg)
    for side in sides:
        driven = [steer.amplitude_deg for steer in steers if steer.side == side]
        done = sum(any(abs(plan - each) <= _ROUNDING_DEG for each in driven) for plan in planned)
        if done < len(planned):
            unchecked.append(
                Remark(
                    "R140 9.9",
                    f"these are {done} of the {len(planned)} runs of the series that starts "
                    f"to the {pattern.side_name(side)}, so less than the whole series.",
                )
            )
    return unchecked


def _entry(steer: Manoeuvre, a_deg: float) -> list[Cell]:
    peak = steer.peak
    return [
        steer.run.name,
        steer.side * steer.amplitude_deg,
        round(steer.amplitude_deg / a_deg, 2),
        round(steer.speed, 1),
        peak and round(steer.side * peak[1], 1),
    ]


def _metric_titles(edition: EscEdition) -> list[str]:
    ratios = (f"Yaw rate at {after} s (%)" for after in (edition.early_s, edition.late_s))
    return [*ratios, "Displacement (m)"]


def _metrics(steer: Manoeuvre) -> list[Cell]:
    ratios = (
        _rounded(steer.ratio(after), 1) for after in (steer.edition.early_s, steer.edition.late_s)
    )
    return [*ratios, round(steer.displacement, 2)]


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits) + 0.0  # never "-0.0"
