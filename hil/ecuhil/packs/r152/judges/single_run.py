"""Pure judges of single runs."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecuhil.analysis.conditions import Unjudgeable, invalid_if_unjudgeable
from ecuhil.analysis.plausibility import GREATEST_DEMAND_MPS2
from ecuhil.core.judgement import Judgement, Measurement, Remark, Verdict
from ecuhil.core.rules.judge import judge
from ecuhil.core.trace import Trace
from ecuhil.packs.r152 import readings
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges import plots
from ecuhil.packs.r152.judges.reaction import NEVER, first_on, reaction_in
from ecuhil.packs.r152.judges.run import Encounter, Run, encounter_in, read_run
from ecuhil.packs.r152.judges.validity import Conditions, check_encounter
from ecuhil.packs.r152.scenario import Scenario

FALSE_REACTION = "R152 Annex 3, appendix 2"
OVERRIDE = "R152 5.3"

_READINGS = (
    "Reading: the warning starts when its second mode comes on, and lasts until braking with no "
    f"pause above {readings.LONGEST_PAUSE_S:g} s. Braking starts with the first demand above zero, "
    f"and the greatest that lasts {readings.LASTING_DEMAND_S:g} s, or to the end of the test, is "
    "held against the limit.",
    "Reading: the nominal speed chooses the table's row, or the next one up. Unladen takes the "
    "column for the mass in running order.",
)
_JERK = (
    "Reading: the declared jerk of the brakes, of at most {:g} s and followed by a release of "
    f"{readings.SHORTEST_RELEASE_S:g} s, is a haptic warning and not braking. The lead time runs "
    "to the demand after it."
)


@dataclass(frozen=True)
class Subject:
    """What the judges need to know of the vehicle under test."""

    category: str
    modes: Sequence[str]
    width_m: float | None = None  # without it, a pedestrian run needs the channel `contact`
    jerk_s: float | None = None  # the haptic warning is a jerk of the brakes, this long at most


@judge("r152/collision")
def collision(
    edition: R152Edition, trace: Trace, scenario: Scenario, subject: Subject
) -> Judgement:
    """One run of 6.4, 6.5 or 6.6."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        run, met = checked_run(edition, judgement, trace, scenario, subject)
        warned = judge_limits(edition, judgement, run, met, scenario, subject)
        judgement.plots.append(plots.timeline(run, warned))
    return judgement


def judge_limits(
    edition: R152Edition,
    judgement: Judgement,
    run: Run,
    met: Encounter,
    scenario: Scenario,
    subject: Subject,
) -> float:
    """Adds what 5.2 asks of a run. Returns when the warning started."""
    clause, limit = scenario.requirements, edition.impact_limit(scenario, subject.category)
    demand = round(run.reaction.greatest_demand(met.end), 6)
    judgement.notes += _READINGS
    judgement.measurements += [
        Measurement("impact_speed", f"{clause}.4", round(met.impact_kmh, 2), "km/h", max=limit),
        Measurement("brake_demand", f"{clause}.2", demand, "m/s2", edition.least_demand_mps2),
    ]
    judgement.invalid += _wild_demand(run, met)
    if subject.jerk_s:
        judgement.notes.append(_JERK.format(subject.jerk_s))
    if limit is None:
        judgement.notes.append("The table sets no limit to the impact speed in this scenario.")
    return _judge_warning(edition, judgement, run, scenario, met)


def _wild_demand(run: Run, met: Encounter) -> list[str]:
    """R152 sets no upper limit, so this is no failure. Most likely the signal is misread."""
    demand = run.reaction.demand[run.time <= met.end]
    return [
        f"In {run.trace.name}, brake_demand is {wild:g} m/s2, which no brakes can take. "
        "Check its sign and scale in the signal map."
        for wild in demand[(demand < 0) | (demand > GREATEST_DEMAND_MPS2)][:1]
    ]


@judge("r152/in-service")
def in_service(
    edition: R152Edition, trace: Trace, scenario: Scenario, subject: Subject, clause: str
) -> Judgement:
    """A run that also tells whether the system is active, which is what `clause` asks."""
    judgement = collision(edition, trace, scenario, subject)
    if judgement.verdict is not Verdict.INVALID:
        found = {each.name: each for each in judgement.measurements}
        reacted = found["warning_modes"].value and found["brake_demand"].value
        active = bool(reacted) and found["impact_speed"].verdict is not Verdict.FAIL
        judgement.measurements.append(Measurement("in_service", clause, int(active), "", min=1))
    return judgement


def checked_run(
    edition: R152Edition, judgement: Judgement, trace: Trace, scenario: Scenario, subject: Subject
) -> tuple[Run, Encounter]:
    """Reads a run, and adds its conditions to the judgement."""
    run = read_run(trace, subject.modes, scenario.kind != "crossing", subject.jerk_s)
    met = encounter_in(edition, run, scenario, subject.width_m)
    check_encounter(edition, judgement, run, scenario, met)
    return run, met


def _judge_warning(
    edition: R152Edition, judgement: Judgement, run: Run, scenario: Scenario, met: Encounter
) -> float:
    """Returns when the warning started."""
    clause, name = f"{scenario.requirements}.1", run.trace.name
    onsets, braking = run.reaction.warning_onsets(met.end), run.reaction.braking_from
    judgement.measurements.append(
        Measurement("warning_modes", "R152 5.5.1", len(onsets), "", min=edition.least_modes)
    )
    if len(onsets) < edition.least_modes:
        judgement.failures.append(
            Remark(clause, f"in {name}, no warning in two modes led the braking.")
        )
        return NEVER
    warned = onsets[edition.least_modes - 1]
    if braking <= met.end:
        lead, least = round(braking - warned, 6), edition.warning_lead_s(scenario)
        judgement.measurements.append(Measurement("warning_lead_time", clause, lead, "s", least))
    return warned


@judge("r152/false-reaction")
def false_reaction(
    edition: R152Edition, trace: Trace, scenario: Scenario, subject: Subject
) -> Judgement:
    """Annex 3, appendix 2. `range` is to what stands beside the path, and goes below zero."""
    judgement = Judgement(notes=["Reading: a warning in even one mode is a false reaction."])
    with invalid_if_unjudgeable(judgement):
        run = read_run(trace, subject.modes, moving_target=False, jerk_s=subject.jerk_s)
        start, steady, end = passing_part(edition, run, scenario)
        conditions = Conditions(judgement, run, FALSE_REACTION)
        conditions.require("approach_distance", run.range[0], "m", (edition.passing_run_m, None))
        conditions.speed(
            "speed", run.speed, steady, end, edition.allowed_kmh(scenario, scenario.speed_kmh)
        )
        conditions.straight(steady, end, "path_offset", edition.car_offset_m)
        conditions.no_driver_input(steady, end)
        conditions.believable(steady, end)
        judgement.measurements += _silence(run, start, FALSE_REACTION)
        judgement.plots.append(plots.timeline(run, first_on(run.reaction.any_mode, start)))
    return judgement


def passing_part(edition: R152Edition, run: Run, scenario: Scenario) -> tuple[float, float, float]:
    """From when a reaction is false, and from when to when the car must be driven steadily."""
    marked = run.reaching(-run.range, -edition.passing_run_m, run.time[0])
    at_speed = run.reaching(
        run.speed, edition.allowed_kmh(scenario, scenario.speed_kmh)[0], run.time[0]
    )
    start = min(marked, at_speed)
    reacted = first_on(run.reaction.any_mode + run.reaction.braking, start)
    end = min(reacted, run.reaching(-run.range, 0.0, run.time[0]))
    if end == NEVER:
        raise Unjudgeable(f"{run.trace.name} ends {run.range[-1]:.1f} m before the targets.")
    return start, min(marked, end), end


@judge("r152/no-reaction")
def no_reaction(trace: Trace, subject: Subject, clause: str) -> Judgement:
    """Neither a warning nor braking in the whole recording."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        run = read_run(trace, subject.modes, moving_target=False, jerk_s=subject.jerk_s)
        judgement.measurements += _silence(run, run.time[0], clause)
        judgement.plots.append(plots.timeline(run, first_on(run.reaction.any_mode)))
    return judgement


def _silence(run: Run, start: float, clause: str) -> list[Measurement]:
    modes = sum(first_on(spans, start) != NEVER for spans in run.reaction.modes.values())
    demand = float(abs(run.reaction.demand[run.time >= start]).max(initial=0))
    return [
        Measurement("false_warning_modes", clause, modes, "", max=0),
        Measurement("false_brake_demand", clause, demand, "m/s2", max=0),
    ]


@judge("r152/interruption")
def interruption(
    edition: R152Edition,
    trace: Trace,
    subject: Subject,
    acted: float,
    phase: str,
    within_s: float = readings.INTERRUPTION_S,
) -> Judgement:
    """5.3: the driver acts during the "warning" or the "braking". Both end; the threat does not."""
    reading = f"Reading: an interruption takes at most {within_s:g} s."
    judgement = Judgement(notes=[reading])
    with invalid_if_unjudgeable(judgement):
        run = read_run(trace, subject.modes, moving_target=False, jerk_s=subject.jerk_s)
        reactions = {"warning": run.reaction.any_mode, "braking": run.reaction.braking}
        if first_on(reactions[phase]) > acted:
            judgement.failures.append(Remark(OVERRIDE, f"there was no {phase} to interrupt."))
            return judgement
        end = min(run.reaching(-run.range, 0.0, acted), float(run.time[-1]))
        longest_s = 0.0
        for name, spans in reactions.items():
            last = max((min(span.off, end) for span in spans if span.on < end), default=acted)
            taken = round(max(last - acted, 0.0), 6)
            judgement.measurements.append(
                Measurement(f"time_to_end_{name}", OVERRIDE, taken, "s", max=within_s)
            )
            longest_s = max(longest_s, taken)
        # The threat must outlast the reaction, or the time allowed if the reaction goes on.
        needed_s = min(max(longest_s, readings.LEAST_WATCHED_S), within_s)
        conditions = Conditions(judgement, run, OVERRIDE)
        conditions.require("time_watched", end - acted, "s", (round(needed_s + 0.1, 3), None))
        still_kmh = run.at(run.speed, acted + needed_s)
        conditions.require("speed_after", still_kmh, "km/h", (edition.low_speed_kmh, None), 1)
        judgement.plots.append(plots.timeline(run, first_on(run.reaction.any_mode)))
    return judgement


@judge("r152/no-braking")
def no_braking(trace: Trace, clause: str) -> Judgement:
    """Lamps are left out, since a failure may show on the collision warning's own."""
    judgement = Judgement()
    with invalid_if_unjudgeable(judgement):
        demand = float(abs(reaction_in(trace, ()).demand).max())
        judgement.measurements.append(
            Measurement("false_brake_demand", clause, demand, "m/s2", max=0)
        )
    return judgement
