"""Every history: those of ordinary driving, and those that put the system out for a while."""

from collections.abc import Callable
from functools import partial

from ecuhil.analysis.lamps import ANSWER_S
from ecuhil.bench.bench import Bench
from ecuhil.packs.r152 import procedures
from ecuhil.packs.r152.ranges import driving, histories, scenes, signalling

_TOWN_KMH, _TOWED_S = 30.0, 10.0


def go_through(bench: Bench, history: str) -> None:
    """From rest or any speed, with the ignition on. It leaves the road empty."""
    if history in _EPISODES:
        _EPISODES[history](bench)
    else:
        histories.go_through(bench, history)


def leave_behind(bench: Bench, history: str) -> None:
    """Goes through it, and drives forwards until no reaction is left."""
    if history != "nothing":
        go_through(bench, history)
        driving.leave_behind(bench, procedures.PROOF.speed_kmh)


def _tow(bench: Bench) -> None:
    if procedures.declaration(bench).automatic_deactivation:
        bench.controls.set("towing", True)
        histories.make_for(bench, _TOWN_KMH)
        bench.wait(_TOWED_S)
        bench.controls.set("towing", False)
        bench.wait(ANSWER_S)


def _switch_off_for_a_trip(bench: Bench) -> None:
    bench.driver.stop()
    procedures.switch_off(bench)
    histories.make_for(bench, _TOWN_KMH)
    bench.driver.stop()
    histories.cycle_key(bench)


def _lose_the_radar(bench: Bench) -> None:
    if not bench.faults.why_not("track_distance", "silent"):
        signalling.fail_and_repair(bench, partial(signalling.cut_the_radar, bench), 1)


def _go_blind(bench: Bench) -> None:
    if bench.has("radar_status"):
        signalling.fail_and_repair(bench, partial(bench.traffic.set_radar, "BLIND"), 1)


def _override(bench: Bench) -> None:
    declared, edition = procedures.declaration(bench), procedures.edition_of(bench)
    for action in declared.overrides[:1]:
        run = scenes.overridden(edition, declared, procedures.TOWN, action, "braking", 0.1)
        driving.play(bench, run)
        driving.end_override(bench, action, _TOWN_KMH)


_EPISODES: dict[str, Callable[[Bench], None]] = {
    "towing": _tow,
    "trip-switched-off": _switch_off_for_a_trip,
    "failure": _lose_the_radar,
    "blindness": _go_blind,
    "override": _override,
}
