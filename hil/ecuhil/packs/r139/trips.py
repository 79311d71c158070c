"""Emergencies at any speed and pace, and the driving between them, with an eye on the lamp."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ecuhil.analysis.lamps import FAULT_SHOWN_S, SETTLED_S, VISIBLE_S
from ecuhil.bench.bench import Bench, Stop
from ecuhil.core.judgement import objects
from ecuhil.core.trace import Samples, Trace
from ecuhil.packs.r139 import procedures, readings
from ecuhil.packs.r139.judges import acting, categories
from ecuhil.packs.r139.judges.reference import Reference
from ecuhil.packs.r139.procedures import FastApplication, Start
from ecuhil.packs.r139.scenes import Scene

LAMP, STATUS = "bas_lamp", "R139 5.6.1"
SLOWEST_KMH = 35.0  # the text sets no least speed, so a system may have one
_RATE_HZ = 100.0
_FASTEST_MM_S = 2000.0
_PRESSING_S = (0.4, 0.04)
_ABOVE_F_ABS = (1.0, 1.2)
_UNDECLARED_MARGIN = 1.1  # over F_ABS, where no a_T gives the limit of 8.3
_JUMP_RATIO = 0.12  # far enough below 8.3 that no compliant system reaches the ABS
_LIGHT_SHARE = 0.25  # of F_ABS: short of any threshold of 8.2.3
_BUILDING_S, _HELD_S = 1.5, 0.06
_REARMING_S = 4.0  # for which a system may rest, or show that it has acted
_RUN_UP_STEP_S, _LEAST_GAIN_KMH, _NEAR_KMH = 5.0, 0.5, 0.5
_LONGEST_RUN_UP_S = 180.0
_KEPT_SHARE, _FOOT_STEP_S = 0.8, 0.25
_LONGEST_STOP_S = 40.0
_PROFILE_POINTS, _SAME_DEMAND_MPS2 = 60, 0.15


@dataclass(frozen=True)
class Push:
    force_n: float
    seconds: float

    def start(self, bench: Bench) -> None:
        bench.driver.brake(self.force_n, self.force_n / self.seconds)


@dataclass
class Trip:
    """It needs the reference stops, so a test makes it before it drives.

    A watch on the lamp only finds the moment at which `bench.expect` then fails the test.
    """

    bench: Bench
    reference: Reference = field(init=False)
    emergencies: list[Trace] = field(default_factory=list)
    lit: bool | None = False  # what the lamp must be. None where it may be either.
    _ready_at: float = 0.0

    def __post_init__(self) -> None:
        self.declared = procedures.declaration(self.bench)
        self.reference = procedures.reference(self.bench)
        self._emergency = procedures.emergency(self.bench, self.reference)

    def application(self, pace: float = 0.0, effort: float = 0.0) -> FastApplication | Push:
        values, declared = self.reference, self.declared
        if declared.category == "A":
            force_n = _UNDECLARED_MARGIN * values.f_abs
            if declared.a_t_mps2:
                greatest_n = acting.force_at(values.edition.force_ratio[1], values, declared)
                force_n = max(greatest_n, values.f_abs)
            return Push(force_n * _along(_ABOVE_F_ABS, effort), _along(_PRESSING_S, pace))
        least, interval_s = declared.pedal_speed_mm_s or 0, (declared.pedal_interval_ms or 0) / 1000
        travel, force = (
            np.maximum.accumulate(values.stops[0].trace.values(*channel))
            for channel in (("pedal_travel", "mm"), ("pedal_force", "N"))
        )
        from_mm = self.bench.value("pedal_travel")
        fastest = max(min((float(travel[-1]) - from_mm) / interval_s, _FASTEST_MM_S), least)
        mm_s = _along((least, fastest), pace)
        # A pedal that came back after its stroke could be taken for a release.
        staying_n = float(force[np.searchsorted(travel[:-1], from_mm + mm_s * interval_s)])
        held_n = _along(values.edition.held_force_share, effort) * values.f_abs
        return FastApplication(mm_s, interval_s, max(held_n, staying_n))

    def switch_on(self, sound: bool = True) -> None:
        """Until the bulb check is over. That of a sound ECU is judged if it looks wrong."""
        bench = self.bench
        bench.ignition_on()
        end = bench.time + bench.declared.bulb_check
        self._ready_at = bench.time + FAULT_SHOWN_S
        seen = bench.wait(end - bench.time, until=_lamp(True)) and not bench.wait(
            VISIBLE_S, until=_lamp(False)
        )
        bench.wait(max(end - bench.time, 0.0))
        if sound and (bench.value(LAMP) or not seen):
            bench.require_healthy(LAMP)
            if objects(bench.expect(LAMP).bulb_check(hold=SETTLED_S, clause=STATUS)):
                raise Stop

    def watch(self, seconds: float) -> None:
        """Lets time pass, and ends the test if the lamp is wrong."""
        if self.lit is None:
            self.bench.wait(seconds)
        elif self.bench.wait(seconds, until=_lamp(not self.lit)):
            change = "went_out" if self.lit else "came_on"
            self.bench.conditions[f"lamp_{change}_at_s"] = round(self.bench.time, 1)
            self.judge_lamp()
            raise Stop

    def judge_lamp(self) -> None:
        expect = self.bench.expect(LAMP)
        if self.lit:
            expect.steady(within=0.0, clause=STATUS)
        else:
            expect.off(clause=STATUS)

    def drive(self, kmh: float) -> bool:
        """Up or down to this speed. False if the car cannot go so fast."""
        bench = self.bench
        bench.driver.hold_speed(kmh)
        began = checked = bench.time
        before = bench.value("speed")
        while abs(short := kmh - (speed := bench.value("speed"))) > _NEAR_KMH:
            if bench.time - checked >= _RUN_UP_STEP_S:
                if (
                    abs(speed - before) < _LEAST_GAIN_KMH and speed > SLOWEST_KMH
                ) or bench.time - began > _LONGEST_RUN_UP_S:
                    return False
                checked, before = bench.time, speed
            self.watch(min(max(round(abs(short) / 10, 1), 0.5), _RUN_UP_STEP_S))
        self.watch(max(self._ready_at - bench.time, 0.0))
        return True

    def enter(self, scene: Scene) -> None:
        """From steady driving. A foot that would slow the car too much has less time."""
        bench = self.bench
        self.watch(scene.lay_road(bench, bench.value("speed")))
        scene.move_foot(bench, _LIGHT_SHARE * self.reference.f_abs)
        end, kmh = bench.time + scene.foot_s, bench.value("speed")
        least, most = max(_KEPT_SHARE * kmh, SLOWEST_KMH), kmh / _KEPT_SHARE
        while bench.time < end and least < bench.value("speed") < most:
            self.watch(_FOOT_STEP_S)

    def stop(self) -> None:
        self.bench.driver.hold_speed(0)
        self.watch(round(self.bench.value("speed") / 10, 1))
        self.bench.driver.stop()

    def brake_briefly(
        self, kmh: float, name: str, pace: float = 0.0, scene: Scene | None = None
    ) -> bool:
        """One emergency for `judge_emergencies`, which a weak answer brings forward.

        False if the car could not reach the speed.
        """
        bench, reached = self.bench, self.drive(kmh)
        if scene:
            self.enter(scene)
        application = self.application(pace)
        enough = readings.LEAST_DEMAND_SHARE[self.declared.category] * self.reference.a_abs
        with bench.record(name, acting.CHANNELS, _RATE_HZ) as recording:
            bench.wait(1 / _RATE_HZ)
            application.start(bench)
            answered = bench.wait(_BUILDING_S, until=("brake_demand", ">", enough))
            bench.wait(_HELD_S)
        self.emergencies.append(recording.trace)
        if not answered and self._objects(recording.trace):
            if scene:
                bench.conditions["scene"] = str(scene)
            self.judge_emergencies()
            raise Stop
        if scene:
            Scene().lay_road(bench, kmh)
        bench.driver.hold_speed(kmh)
        bench.wait(_REARMING_S)
        return reached

    def judge_emergencies(self) -> None:
        self.bench.judge(
            acting.acts, self.reference.edition, self._stops, self.emergencies, self.declared
        )

    def brake_to_the_end(self, application: FastApplication | Push) -> None:
        bench = self.bench
        with bench.record("stop", acting.CHANNELS, _RATE_HZ) as recording:
            bench.wait(1 / _RATE_HZ)
            application.start(bench)
            bench.wait(_LONGEST_STOP_S, until=("speed", "<", self.reference.edition.end_speed_kmh))
        bench.judge(
            acting.goes_on, self.reference.edition, self._stops, recording.trace, self.declared
        )

    def perform(self) -> None:
        """The test of its category. That of A is long, so one stop first looks for a change."""
        if isinstance(self._emergency, FastApplication):
            run = procedures.activation_stop(self.bench, self._emergency)
            edition = self.reference.edition
            self.bench.judge(categories.category_b, edition, self._stops, [run], self.declared)
        elif self._boost_has_changed():
            self.test_the_force()

    def test_the_force(self, start: Start | None = None) -> None:
        bench, values, declared = self.bench, self.reference, self.declared
        if declared.a_t_mps2:
            force_n = acting.force_at(_JUMP_RATIO, values, declared)
            procedures.approach(bench, start)
            with bench.record("below-f-abs-min", acting.CHANNELS, _RATE_HZ) as run:
                Push(force_n, values.edition.rise_time_s).start(bench)
                procedures.wait_for_rest(bench)
            bench.driver.release()
            found = bench.judge(acting.no_jump, values.edition, self._stops, run.trace, declared)
            if objects(found):
                raise Stop  # the stops of Annex 3 would be invalid, which would hide this failure
        procedures.force_test(bench, start)

    def _boost_has_changed(self) -> bool:
        bench, values = self.bench, self.reference
        known = values.stops[0].trace
        times = np.linspace(known.time[0], values.stops[0].end, _PROFILE_POINTS)
        forces = np.interp(times, known.time, known.values("pedal_force", "N"))
        self.drive(values.edition.test_speed_kmh)
        with bench.record("boost", acting.CHANNELS, _RATE_HZ) as recording:
            bench.driver.brake_along([*zip(times - times[0], np.maximum(forces, 0), strict=True)])
            procedures.wait_for_rest(bench)
        bench.driver.release()
        then, now = (_demand_by_force(each, values.f_abs) for each in (known, recording.trace))
        # Not the greatest, as noise moves the step at the threshold.
        return bool(np.quantile(np.abs(now - then), 0.9) > _SAME_DEMAND_MPS2)

    @property
    def _stops(self) -> list[Trace]:
        return [stop.trace for stop in self.reference.stops]

    def _objects(self, trace: Trace) -> bool:
        return objects(acting.acts(self.reference.edition, self._stops, [trace], self.declared))


def _lamp(lit: bool) -> tuple[str, Literal["<", ">"], float]:
    return LAMP, ">" if lit else "<", 0.5


def _demand_by_force(stop: Trace, f_abs: float) -> Samples:
    """On the way up to F_ABS."""
    force = np.maximum.accumulate(stop.values("pedal_force", "N"))
    demand = stop.values("brake_demand", "m/s2")
    return np.interp(np.linspace(f_abs / 2, f_abs, _PROFILE_POINTS), force, demand)


def _along(ends: tuple[float, float], share: float) -> float:
    """In equal ratios from the first end to the second."""
    return float(ends[0] * (ends[1] / ends[0]) ** share)
