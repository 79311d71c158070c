"""How the range tests drive towards a target, and repeat a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import copysign

from ecuhil.bench import ignition, traffic_player
from ecuhil.bench.bench import Bench
from ecuhil.core.judgement import Judgement, Verdict
from ecuhil.core.trace import Trace
from ecuhil.packs.r152 import procedures, traffic
from ecuhil.packs.r152.editions import R152Edition
from ecuhil.packs.r152.judges import repeats, single_run
from ecuhil.packs.r152.ranges import scenes
from ecuhil.packs.r152.ranges.judges import threats
from ecuhil.packs.r152.ranges.parameters import PASSING_TOLERANCE_KMH
from ecuhil.packs.r152.ranges.scenes import Placing
from ecuhil.packs.r152.scenario import Scenario
from ecuhil.packs.r152.traffic import LINES
from ecuhil.plant.traffic.scenario import TrafficScenario

FAULT_LAMP = "aebs_fault_lamp"
RATE_HZ = 100.0  # R152's limits in time are whole periods of it, so rounding fails no run

_LINGERING_S = 3.0
_SURE_SHARE = 0.75  # of the offset allowed. A point of impact moves as the car's speed drifts.
_JUDGED = (
    *("speed", "yaw_rate", "pedal_force", "accelerator", "path_offset", "scenario_step"),
    *("range", "lateral_offset", "target_speed", "clearance", "contact"),
)


def start(bench: Bench, payload: float = 0.0) -> None:
    """On a dry road, with this share of the payload. The bulb check is over when this returns."""
    bench.set_grip(procedures.edition_of(bench).peak_braking_coefficient)
    bench.set_laden(payload)
    ignition.start_healthy(bench, FAULT_LAMP)


def play(bench: Bench, run: TrafficScenario) -> Trace:
    """The trace holds only what the judges read, since a run stores hundreds of them."""
    outputs = procedures.outputs(bench)
    trace = traffic_player.play(bench, run, outputs, procedures.settle_at, RATE_HZ)
    trace = procedures.with_path_offset(trace)
    return replace(trace, channels={name: trace.channels[name] for name in (*_JUDGED, *outputs)})


@dataclass(frozen=True)
class Runs:
    """Of one scenario."""

    bench: Bench
    scenario: Scenario
    placing: Placing = scenes.PLAIN

    def twice(self, history: Callable[[], None] = lambda: None) -> None:
        """6.10.1. The second run is the first one's mirror image, and a little slower.

        The repeat is of the run that failed, with its history and its slot, so it evades nothing.
        """

        driven: list[Trace] = []

        def drive(number: int, name: str, placing: Placing) -> Trace:
            if driven:
                procedures.clear_away(self.bench)
            if number == 0:
                history()
            driven.append(self._drive(number, name, placing))
            return driven[-1]

        def run(number: int, name: str) -> Trace:
            trace = drive(number, name, self.placing)
            nearer = self._nearer_the_middle(trace)
            return drive(number, name, nearer) if nearer else trace

        traces = [run(number, line.name) for number, line in enumerate(LINES)]
        runs = [self._limits(trace) for trace in traces]
        if repeats.may_repeat(runs):
            traces.append(run([each.verdict for each in runs].index(Verdict.FAIL), "run-3"))
        self.bench.judge(threats.range_runs, *self._arguments(traces))

    def in_service(self, clause: str = "", name: str = "in-service") -> None:
        """A dark lamp proves nothing. It leaves the road empty, and the car at rest."""

        def drive(name: str) -> Trace:
            trace = self._drive(0, name, self.placing)
            procedures.clear_away(self.bench)
            return trace

        def run(name: str) -> Trace:
            trace = drive(name)
            return drive(name) if self._nearer_the_middle(trace) else trace

        traces = once_or_thrice(name, run, self._limits)
        clause = clause or f"{self.scenario.requirements}.3"
        self.bench.judge(threats.stays_active, *self._arguments(traces), clause)

    def _drive(self, number: int, name: str, placing: Placing) -> Trace:
        bench, edition = self.bench, procedures.edition_of(self.bench)
        placing = _fitted(bench, placing.mirrored if number else placing)
        line = replace(LINES[number], name=name)
        return play(bench, scenes.approach(edition, self.scenario, line, placing))

    def _nearer_the_middle(self, trace: Trace) -> Placing | None:
        """For another try, if a run with a pedestrian was invalid, as one at the edge may be."""
        edition, _, scenario, subject, lamps = self._arguments([trace])
        sure_m, offset_m = _SURE_SHARE * edition.table_offset_m, self.placing.offset_m
        if scenario.kind != "crossing":
            return None
        if threats.in_table(edition, trace, scenario, subject, lamps).verdict != Verdict.INVALID:
            return None
        return replace(self.placing, offset_m=copysign(min(sure_m, abs(offset_m)), offset_m))

    def _limits(self, trace: Trace) -> Judgement:
        edition, _, scenario, subject, lamps = self._arguments([trace])
        return threats.in_table(edition, trace, scenario, subject, lamps, with_conditions=False)

    def _arguments(
        self, traces: Sequence[Trace]
    ) -> tuple[R152Edition, Sequence[Trace], Scenario, single_run.Subject, list[str]]:
        bench = self.bench
        edition, subject = procedures.edition_of(bench), procedures.subject(bench)
        return edition, traces, self.scenario, subject, procedures.status_lamps(bench)


def once_or_thrice(
    name: str, drive: Callable[[str], Trace], judged: Callable[[Trace], Judgement]
) -> list[Trace]:
    """A failed run is made good by two passed ones."""
    traces = [drive(name)]
    if judged(traces[0]).verdict is Verdict.FAIL:
        traces += [drive(f"{name}-{number}") for number in (2, 3)]
    return traces


def _fitted(bench: Bench, placing: Placing) -> Placing:
    """To the slots that the bus has."""
    slots = bench.traffic.slots
    slot = None if placing.slot is None else slots[placing.slot % len(slots)]
    return replace(placing, slot=slot, others=min(placing.others, len(slots) - 1))


def pass_by(bench: Bench, targets: str, kmh: float, side: float = -1) -> None:
    """Annex 3, appendix 2."""
    edition = procedures.edition_of(bench)
    scenario = Scenario("stationary", kmh, "unladen", tolerance_kmh=PASSING_TOLERANCE_KMH)
    trace = play(bench, traffic.passing(edition, scenario, targets, side))
    bench.judge(single_run.false_reaction, edition, trace, scenario, procedures.subject(bench))


def override(bench: Bench, scenario: Scenario, action: str, phase: str, progress: float) -> None:
    """5.3. The driver then drives on, with no stop."""
    declared, edition = procedures.declaration(bench), procedures.edition_of(bench)
    run = scenes.overridden(edition, declared, scenario, action, phase, progress)
    trace = play(bench, run)
    acted = traffic_player.time_of_action(trace, len(run.ego.actions) - 1)
    bench.judge(threats.gives_way, trace, procedures.subject(bench), acted)
    end_override(bench, action, scenario.speed_kmh)


def end_override(bench: Bench, action: str, kmh: float) -> None:
    if action == "indicator":
        bench.controls.set("indicator", False)
    leave_behind(bench, kmh)


def leave_behind(bench: Bench, kmh: float) -> None:
    """A reaction may outlast its threat for a moment."""
    bench.traffic.clear()
    bench.driver.hold_speed(kmh)
    bench.wait(_LINGERING_S)
