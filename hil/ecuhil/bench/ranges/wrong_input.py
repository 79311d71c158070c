"""No single wrong input may brake a car that is driven steadily."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ecuhil.analysis.unwanted_braking import unwanted_braking
from ecuhil.bench.bench import Bench
from ecuhil.bench.ignition import start_healthy
from ecuhil.core.clause import EXTRA
from ecuhil.core.rules.operating_range import Between, OneOf, Range
from ecuhil.core.rules.plan import PlannedTest, check
from ecuhil.plant.traffic.actions import After, LaneChange, SpeedChange
from ecuhil.plant.traffic.scenario import Ego, OnRoad, RoadUser, TrafficScenario

_DRAWS = 16
_WHEELS = 4
_GLITCH_S = (0.01, 0.3)
_DRIFT_S = (1.0, 1800.0)
_WATCHED_S = 20.0  # after the error is complete
_RUN_UP_S, _SETTLING_S = 120.0, 8.0
_FLAT_OUT_PERCENT, _EASINGS = 95.0, 4
_HEADWAY_S = 2.0
# A gain or a freeze is wrong only while the truth moves. These move with the road's gradient.
_ON_A_DESCENT = ("pedal_travel", "pedal_force", "longitudinal_acceleration")
_DESCENT_PERCENT, _FASTER_KMH, _LANE_M = -18.0, 20.0, 3.5
_ROOM = 0.8  # of the way from the truth to the end of a signal's span
# By input, in its sensor's unit: an error that takes the signal about as far as it ever goes.
_LARGEST_ERROR = {
    "wheel_speed": 30.0,
    "yaw_rate": 60.0,
    "lateral_acceleration": 12.0,
    "longitudinal_acceleration": 12.0,
    "steering_angle": 400.0,
    "accelerator": 100.0,
    "pedal_travel": 100.0,
    "pedal_force": 500.0,
    "track_distance": 40.0,
    "track_speed": 30.0,
    "track_offset": 5.0,
    "track_lateral_speed": 5.0,
}


def wrong_inputs(table: str, *signals: str) -> Range:
    """`size` is a share of the largest error, and `pace` runs from the briefest to the slowest."""
    parameters: Mapping[str, Between | OneOf] = {
        "signal": OneOf(*signals),
        "error": OneOf("step", "glitch", "drift", "gain", "freeze"),
        "size": Between(0.01, 1.0, log=True),
        "sign": OneOf(1, -1),
        "pace": Between(0.0, 1.0),
        "wheel": OneOf(*range(_WHEELS)),
        "speed_kmh": Between(30, 180, "km/h", plain=80),
        "bend_mps2": Between(-4.5, 4.5, "m/s2"),
        "load": OneOf("unladen", "laden"),
    }
    id = f"{EXTRA}/{table}/range/wrong-input"
    return Range(id=id, clauses=[EXTRA], parameters=parameters, draws=_DRAWS)


def planned_wrong_inputs(table: str) -> Iterator[PlannedTest]:
    for id in wrong_inputs(table, "any").test_ids:
        checks = [check("safety/unwanted-braking", trace="wrong-input")]
        yield PlannedTest(id, [checks], applies=None, clauses=[EXTRA])


@dataclass(frozen=True)
class WrongInput:
    signal: str
    error: str
    size: float
    sign: int
    pace: float
    wheel: int
    speed_kmh: float
    bend_mps2: float
    load: str

    def drive(self, bench: Bench, lamp: str) -> None:
        if not bench.has(self.signal):
            bench.not_applicable(f"The ECU has no input {self.signal}.")
        bench.require_fault(self.signal, "offset", self._index)
        brakes = ["brake_demand"] if bench.has("brake_demand") else []
        brakes += [f"wheel_brake[{n}]" for n in range(_WHEELS) if bench.has("wheel_brake")]
        bench.set_laden(self.load == "laden")
        start_healthy(bench, lamp)
        self._settle(bench)
        lasts_s = _WATCHED_S + (self._seconds(_DRIFT_S) if self.error == "drift" else 0.0)
        with bench.record("wrong-input", ["speed", *brakes], 100 if lasts_s < 100 else 20) as run:
            self._go_wrong(bench)
            bench.wait(lasts_s)
        bench.judge(unwanted_braking, run.trace)

    def _settle(self, bench: Bench) -> None:
        """A car that cannot reach the speed goes as fast as it can hold."""
        bench.driver.hold_speed(self.speed_kmh)
        if not bench.wait(_RUN_UP_S, until=("speed", ">", self.speed_kmh - 1)):
            bench.driver.hold_speed(bench.value("speed") - 5)
        follows = self.signal.startswith("track_")  # a road user drives straight
        if self._descends and self._starts_on_the_descent:
            bench.set_gradient(_DESCENT_PERCENT)
            bench.wait(_SETTLING_S)
        if self.bend_mps2 and not (follows or self._descends):
            bench.driver.hold_curve((bench.value("speed") / 3.6) ** 2 / self.bend_mps2)
        bench.wait(_SETTLING_S)
        for _ in range(_EASINGS):  # a bend takes power too
            if bench.value("accelerator") < _FLAT_OUT_PERCENT:
                break
            bench.driver.hold_speed(bench.value("speed") - 5)
            bench.wait(_SETTLING_S)
        if follows:
            self._follow_a_car(bench)

    def _follow_a_car(self, bench: Bench) -> None:
        kmh = bench.value("speed")
        ahead_m = _HEADWAY_S * kmh / 3.6 + 2
        if self.error in ("gain", "freeze"):
            leaves = LaneChange(self.sign * _LANE_M, 2 * ahead_m, when=After(_HEADWAY_S + 1))
            draws_away = SpeedChange(kmh + _FASTER_KMH / 2, 1.0, when=After(0))
            lead = RoadUser("car", OnRoad(ahead_m), kmh, [leaves, draws_away])
            driver = Ego(kmh, holds_speed=True)
            bench.traffic.start(TrafficScenario("wrong-input", driver, [lead], After(0)))
        else:
            bench.traffic.add("car", ahead_m, speed_kmh=kmh + 0.05)
        bench.wait(_HEADWAY_S)

    def _go_wrong(self, bench: Bench) -> None:
        faults, signal, index = bench.faults, self.signal, self._index
        share, truth = self.sign * self.size, self._truth(bench)
        # A frame must be able to carry it. A pedal at rest can only read too much.
        below, above = (_ROOM * (end - truth) for end in faults.span(signal))
        amount = _LARGEST_ERROR[signal] * (abs(share) if below > -1 else share)
        amount = min(max(amount, below), above)
        match self.error:
            case "step":
                faults.offset(signal, amount, index)
            case "glitch":
                faults.glitch(signal, amount, self._seconds(_GLITCH_S), index)
            case "drift":
                faults.drift(signal, amount, self._seconds(_DRIFT_S), index)
            case "gain":  # from the wrong sign to thrice the truth
                if self._descends or not truth:  # it has yet to move
                    faults.gain(signal, 1 + max(2 * share, -1.0 if below > -1 else -2.0), index)
                else:
                    faults.gain(
                        signal, 1 + min(max(2 * share * truth, below), above) / truth, index
                    )
            case _:
                faults.inject(signal, "frozen", index)
                if not signal.startswith("track_"):
                    bench.driver.hold_curve(math.inf)
        if self._descends:
            bench.set_gradient(0.0 if self._starts_on_the_descent else _DESCENT_PERCENT)
        elif signal in ("wheel_speed", "accelerator") and self.error == "freeze":
            bench.wait(_SETTLING_S)
            bench.set_gradient(_DESCENT_PERCENT / 2)  # the car may have no power to spare
            bench.driver.hold_speed(bench.value("speed") + _FASTER_KMH)

    def _truth(self, bench: Bench) -> float:
        if (self.signal, self.error) == ("track_distance", "gain"):  # at the end of the drive
            return bench.value("range") + _WATCHED_S * _FASTER_KMH / 2 / 3.6
        channels = {"wheel_speed": "wheel_speed_fl", "track_distance": "range"}
        channel = channels.get(self.signal, self.signal)
        return 0.0 if channel.startswith("track_") else bench.value(channel)

    @property
    def _descends(self) -> bool:
        return self.signal in _ON_A_DESCENT and self.error in ("gain", "freeze")

    @property
    def _starts_on_the_descent(self) -> bool:
        return self.error == "freeze" and self.sign > 0

    @property
    def _index(self) -> int | None:
        return self.wheel if self.signal == "wheel_speed" else None

    def _seconds(self, ends: tuple[float, float]) -> float:
        return round(Between(*ends, log=True).at(self.pace), 2)
