"""`ecuproof replay`."""

from collections.abc import Sequence
from pathlib import Path

from ecugen.can.signal_map import load_bus
from ecugen.generate import generate
from ecugen.vehicle import DEFAULT_VEHICLE, load_vehicle
from ecuhil.declared import load_declared
from ecuhil.judgement import Judgement
from ecuhil.plant.maths import seconds_at
from ecuhil.replay.expectations import load_expected
from ecuhil.replay.feed import Feed, names_in_dbcs
from ecuhil.replay.judge import judge_replay
from ecuhil.replay.player import Player
from ecuhil.results import Outcome, Results
from ecuhil.targets.choice import open_target


def replay_log(
    log: Path,
    vehicle: str | Path = DEFAULT_VEHICLE,
    map: Path | None = None,
    dbcs: Sequence[str] = (),
    expect: Path | None = None,
    target: str = "sil",
    overrides: Sequence[str] = (),
) -> Results:
    """The map is the vehicle's, unless one is given. Without `expect`, the drive must be quiet."""
    described = load_vehicle(vehicle)
    bulb_check = load_declared(described).bulb_check
    map_path = map or described.map
    bus = load_bus(map_path, dbcs)
    ecu = generate(described, overrides, bus)
    expected = load_expected(expect, {*bus.outputs, *ecu.lamps}) if expect else ()
    feed = Feed(log, names_in_dbcs(map_path, dbcs), bus, ecu.inputs)

    player = Player(ecu, open_target(target, ecu))
    for chunk in feed.chunks():
        player.play(*chunk)
    behaviour = player.finish()

    flaws = feed.flaws or _unheard_outputs(player)
    judgement = Judgement(invalid=flaws) if flaws else judge_replay(behaviour, expected, bulb_check)
    judgement.plots = player.plots(behaviour)
    conditions: dict[str, str | int | float] = {
        "functions": ", ".join(ecu.functions),
        "expected": str(expect or "a quiet drive"),
        "frames": feed.log.frames,
        "duration_s": feed.log.duration_s,
    }
    notes = [
        *(
            f"{function} is left out: the map lacks {', '.join(inputs)}."
            for function, inputs in ecu.left_out.items()
        ),
        *bus.warnings,
        *feed.notes,
        *(
            f"In the log, {name} is late, corrupt or invalid, last at {seconds_at(tick):.3f} s."
            for name, tick in player.inputs.unheard().items()
        ),
    ]
    outcome = Outcome(f"extra/replay/{log.name}", judgement, [], conditions, behaviour.end)
    subject: dict[str, str | int] = {
        "log": str(log),
        "vehicle": described.name,
        "map": str(map_path),
        "target": target,
    }
    if overrides:
        subject["set"] = " ".join(overrides)
    return Results("replay", subject, [outcome], behaviour.events, notes)


def _unheard_outputs(player: Player) -> list[str]:
    """An output that was not heard may have been on, so its silence is not a quiet drive."""
    if not player.frames_sent:
        return ["The ECU sent no frame, so there is nothing to judge."]
    return [
        f"The ECU's {name} came late or corrupt, last at {seconds_at(tick):.3f} s, "
        "so its events are not known."
        for name, tick in player.outputs.unheard().items()
    ]
