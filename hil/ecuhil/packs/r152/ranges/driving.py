"""How the range tests drive towards a target, and repeat a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from ecuhil.bench import ignition, traffic_player
from ecuhil.bench.bench import Bench
from ecuhil.core.judgement import Judgement, Verdict
from ecuhil.core.trace import Channel, Trace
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
    trace = traffic_player.play(bench, run, outputs, procedures.settle_at)
    trace = procedures.with_path_offset(trace)
    rows = slice(None, None, round(traffic_player.RATE_HZ / RATE_HZ))
    kept = {name: trace.channels[name] for name in (*_JUDGED, *outputs)}
    channels = {name: Channel(each.samples[rows].copy(), each.unit) for name, each in kept.items()}
    return replace(trace, time=trace.time[rows].copy(), channels=channels)


@dataclass(frozen=True)
class Runs:
    """Of one scenario. Each leaves the road empty, and the car at rest."""

    bench: Bench
    scenario: Scenario
    placing: Placing = scenes.PLAIN

    def twice(self, history: Callable[[], None] = lambda: None) -> None:
        """6.10.1. The second run is the first one's mirror image, and a little slower.

        The repeat is of the run that failed, with its history and its slot, so it evades nothing.
        """

        def run(number: int, name: str) -> Trace:
            if number == 0:
                history()
            return self._drive(number, name)

        traces = [run(number, line.name) for number, line in enumerate(LINES)]
        runs = [self._limits(trace) for trace in traces]
        if repeats.may_repeat(runs):
            traces.append(run([each.verdict for each in runs].index(Verdict.FAIL), "run-3"))
        self.bench.judge(threats.range_runs, *self._arguments(traces))

    def in_service(self, clause: str = "", name: str = "in-service") -> None:
        """A dark lamp proves nothing."""
        traces = once_or_thrice(name, lambda each: self._drive(0, each), self._limits)
        clause = clause or f"{self.scenario.requirements}.3"
        self.bench.judge(threats.stays_active, *self._arguments(traces), clause)

    def _drive(self, number: int, name: str) -> Trace:
        bench, edition = self.bench, procedures.edition_of(self.bench)
        placing = self.placing.mirrored if number else self.placing
        line = replace(LINES[number], name=name)
        trace = play(bench, scenes.approach(edition, self.scenario, line, _fitted(bench, placing)))
        procedures.clear_away(bench)
        return trace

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
    if action == "indicator":
        bench.controls.set("indicator", False)
    leave_behind(bench, scenario.speed_kmh)


def leave_behind(bench: Bench, kmh: float) -> None:
    """A reaction may outlast its threat for a moment."""
    bench.traffic.clear()
    bench.driver.hold_speed(kmh)
    bench.wait(_LINGERING_S)
