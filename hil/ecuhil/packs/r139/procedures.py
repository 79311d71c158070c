"""How the driver robot carries out the tests of R139. The judging is done elsewhere."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from statistics import fmean

import numpy as np

from ecuhil.analysis.conditions import Unjudgeable
from ecuhil.bench.bench import Bench, Recording
from ecuhil.core.trace import Trace
from ecuhil.packs.r139.declaration import BasDeclaration
from ecuhil.packs.r139.editions import BasEdition, edition_of
from ecuhil.packs.r139.judges import categories
from ecuhil.packs.r139.judges.reference import Reference
from ecuhil.plant.commands.faults import KINDS

Profile = Sequence[tuple[float, float]]  # seconds and newtons

FAULTS = [*product(["pedal", "wheel-speed"], KINDS)]
_CHANNELS = (
    *("speed", "deceleration", "yaw_rate", "brake_temperature", "front_pressure"),
    *("pedal_force", "pedal_travel", "abs_fl", "abs_fr"),
    *("bas_active", "brake_demand"),
)
_RUN_IN_S = 0.5
_LONGEST_STOP_S = 30.0
_AT_REST_KMH = 0.1

_TEMPERATURE_MARGIN_K, _NEAR_K, _COOLING_ON_THE_WAY_K = 5.0, 1.0, 8.0
_WARMING_TO_KMH, _WARMING_S, _MOST_WARMINGS = 30.0, 15.0, 12
_LONGEST_COOLING_S = 1800.0

# The force rises to t0 in this time. The throttle is closed by then, so the car starts faster.
_LEAD_IN_S, _COASTING_LOSS_KMH = 0.5, 0.4
_TRIAL_RATES_N_S = (60.0, 120.0, 240.0, 480.0, 960.0)
_LEAST_ABS_ONSET_KMH = 40.0
_REHEARSALS = 2
_PROFILE_POINTS = 20
_OVERRUN_S = 0.6  # for which the force goes on rising once the ABS has begun

_ABOVE_THRESHOLD = 1.25  # of F_T
PRESSING_S = 0.2


def declaration(bench: Bench, category: str | None = None) -> BasDeclaration:
    """Ends the test as not applicable unless a brake assist, of this category, is declared."""
    declared: BasDeclaration | None = bench.declared.bas
    if declared is None:
        bench.not_applicable("The vehicle declares no brake assist.")
    if category not in (None, declared.category):
        bench.not_applicable(f"The brake assist is declared as category {declared.category}.")
    bench.conditions.setdefault("load", "unladen")
    bench.conditions.update(category=bench.declared.category, bas_category=declared.category)
    return declared


def declared_edition(bench: Bench) -> BasEdition:
    return edition_of(declaration(bench))


def pedal_signal(declared: BasDeclaration) -> str:
    """The input by which this category detects an emergency."""
    return "pedal_force" if declared.category == "A" else "pedal_travel"


@dataclass(frozen=True)
class Start:
    """A point inside 7.4.1 and 7.4.2."""

    cruise_kmh: float
    brakes_c: float


def approach(bench: Bench, start: Start | None = None) -> None:
    """7.4.1 and 7.4.2: to the test speed, with the brakes warmed by use or cooled by driving."""
    edition = declared_edition(bench)
    coldest, hottest = edition.brake_temperature_c
    bench.conditions.setdefault("speed_kmh", edition.test_speed_kmh)
    kmh = edition.test_speed_kmh + _COASTING_LOSS_KMH
    warm_c, cool_c = coldest + _TEMPERATURE_MARGIN_K, hottest - _TEMPERATURE_MARGIN_K
    warmed_c = (coldest + hottest) / 2
    if start:
        kmh, cool_c = start.cruise_kmh, start.brakes_c
        warm_c, warmed_c = cool_c - _NEAR_K, cool_c + _COOLING_ON_THE_WAY_K
    for _ in range(_MOST_WARMINGS):
        bench.driver.reach_speed(kmh)
        bench.require_healthy("bas_lamp")
        if not bench.wait(_LONGEST_COOLING_S, until=("brake_temperature", "<", cool_c)):
            break
        if bench.value("brake_temperature") >= warm_c:
            return
        bench.driver.hold_speed(_WARMING_TO_KMH)
        bench.wait(_WARMING_S, until=("brake_temperature", ">", warmed_c))
    bench.invalid(
        f"R139 7.4.2: the brakes could not be brought to {coldest:g} to {hottest:g} °C; "
        f"they are at {bench.value('brake_temperature'):.0f} °C."
    )


@contextmanager
def recorded(bench: Bench, name: str, run_in_s: float = _RUN_IN_S) -> Iterator[Recording]:
    """Records one application, after a little steady driving, and releases the pedal after it."""
    with bench.record(name, _CHANNELS, declared_edition(bench).least_sampling_hz) as recording:
        bench.wait(run_in_s)
        yield recording
    bench.driver.release()


def wait_for_rest(bench: Bench) -> None:
    bench.wait(_LONGEST_STOP_S, until=("speed", "<", _AT_REST_KMH))


def reference_stops(bench: Bench, start: Start | None = None) -> list[Trace]:
    """Annex 3, as a prerequisite. Like a test driver, the robot first learns the pedal."""
    bench.ignition_on()
    profile = _first_profile(bench)
    for _ in range(_REHEARSALS):
        profile = (
            _learn(declared_edition(bench), _slow_stop(bench, "rehearsal", profile)) or profile
        )
    numbers = range(1, declared_edition(bench).reference_stops + 1)
    return [_slow_stop(bench, f"reference-{number}", profile, start) for number in numbers]


def _first_profile(bench: Bench) -> Profile:
    """The slowest ramp comes first, so as not to trigger a category B system."""
    for rate in _TRIAL_RATES_N_S:
        ramp = [
            (0.0, declared_edition(bench).t0_force_n),
            (_LONGEST_STOP_S, rate * _LONGEST_STOP_S),
        ]
        if profile := _learn(declared_edition(bench), _slow_stop(bench, "trial", ramp)):
            return profile
    bench.invalid("R139 Annex 3, 1.2: no pedal force made the ABS cycle. Check [car.brakes].")


def _slow_stop(bench: Bench, name: str, profile: Profile, start: Start | None = None) -> Trace:
    """The profile's times count from t0."""
    approach(bench, start)
    with recorded(bench, name) as recording:
        bench.driver.brake_along([(_LEAD_IN_S + time, force) for time, force in profile])
        wait_for_rest(bench)
    return recording.trace


def _learn(edition: BasEdition, stop: Trace) -> Profile | None:
    """The forces that would have raised this stop's deceleration along Figure 3's centre line.

    None if the front wheels' ABS did not begin in good time.
    """
    begun = [np.maximum.accumulate(stop.values(wheel, "")) for wheel in ("abs_fl", "abs_fr")]
    cycling = (np.minimum(*begun) > 0) & (stop.values("speed", "km/h") > _LEAST_ABS_ONSET_KMH)
    if not cycling.any():
        return None
    rise = slice(int(cycling.argmax()) + 1)
    force = np.maximum(stop.values("pedal_force", "N")[rise], edition.t0_force_n)
    reached = np.maximum.accumulate(stop.values("deceleration", "m/s2")[rise])
    shares = np.linspace(0, 1, _PROFILE_POINTS + 1)
    forces = force[np.searchsorted(reached, shares * reached[-1])]
    # The slope is taken below the top, where saturating tyres would make it too steep.
    lower, upper = np.interp((0.7, 0.9), shares, forces)
    rate = (upper - lower) / (0.2 * edition.rise_time_s)
    overrun = (edition.rise_time_s + _OVERRUN_S, float(force[-1] + rate * _OVERRUN_S))
    return [*zip((shares * edition.rise_time_s).tolist(), forces.tolist(), strict=True), overrun]


@dataclass(frozen=True)
class FastApplication:
    """9.2: the declared pedal input, and then the middle of the corridor of force."""

    speed_mm_s: float
    interval_s: float
    held_n: float

    def start(self, bench: Bench) -> None:
        # The rest of the way is slow, so that only the declared input can have triggered.
        bench.driver.stroke(self.speed_mm_s, self.interval_s, self.held_n, self.speed_mm_s / 2)


@dataclass(frozen=True)
class HardApplication:
    """A force well above F_T."""

    threshold_n: float

    def start(self, bench: Bench) -> None:
        force_n = _ABOVE_THRESHOLD * self.threshold_n
        bench.driver.brake(force_n, force_n / PRESSING_S)


def reference(bench: Bench) -> Reference:
    """It needs the reference stops, so a test asks for it before it drives."""
    stops = bench.prerequisite(reference_stops)
    try:
        return categories.reference_values(declared_edition(bench), stops)
    except Unjudgeable as reason:
        bench.invalid(str(reason))


def fast_application(bench: Bench, values: Reference | None = None) -> FastApplication:
    """Without `values` it needs the reference stops, so a test asks for it before it drives."""
    declared, edition = declaration(bench, "B"), declared_edition(bench)
    if declared.pedal_speed_mm_s is None or declared.pedal_interval_ms is None:
        bench.invalid(
            "R139 9.2: the pedal input is not declared. Add pedal_speed_mm_s and "
            "pedal_interval_ms to [declared.bas]."
        )
    held_n = fmean(edition.held_force_share) * (values or reference(bench)).f_abs
    return FastApplication(declared.pedal_speed_mm_s, declared.pedal_interval_ms / 1000, held_n)


def hard_application(bench: Bench) -> HardApplication:
    threshold_n = declaration(bench, "A").f_t_n
    if threshold_n is None:
        bench.invalid("R139 8.2.3: F_T is not declared. Add f_t_n to [declared.bas].")
    return HardApplication(threshold_n)


def emergency(bench: Bench, values: Reference | None = None) -> FastApplication | HardApplication:
    """What must set off a brake assist of the declared category."""
    is_b = declaration(bench).category == "B"
    return fast_application(bench, values) if is_b else hard_application(bench)


def activation_stop(bench: Bench, application: FastApplication) -> Trace:
    """9.2, test 2."""
    bench.ignition_on()
    approach(bench)
    with recorded(bench, "activation") as recording:
        application.start(bench)
        wait_for_rest(bench)
    return recording.trace


def force_test(bench: Bench, start: Start | None = None) -> None:
    """Section 8, on this bench."""
    declared = declaration(bench, "A")
    judge = categories.category_a if declared.a_t_mps2 else categories.category_a_by_pressure
    bench.judge(judge, declared_edition(bench), reference_stops(bench, start), declared)


def performance_test(bench: Bench) -> Callable[[], object]:
    """The test of its category, to run later. It may have a prerequisite, so ask for it first."""
    declared, edition = declaration(bench), declared_edition(bench)
    if declared.category == "A":
        return lambda: force_test(bench)
    values = reference(bench)
    stops, application = [stop.trace for stop in values.stops], fast_application(bench, values)
    return lambda: bench.judge(
        categories.category_b, edition, stops, [activation_stop(bench, application)], declared
    )
