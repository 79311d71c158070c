"""`ecuproof replay`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from ecugen.chips.board import load_board
from ecugen.ecu.loading.user_files import with_helpers
from ecugen.ecu.vehicle import DEFAULT_VEHICLE, load_vehicle
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.registry import load_declared
from ecuhil.plant.maths import seconds_at
from ecuhil.recordings.logs.log import Log
from ecuhil.recordings.replay.expectations import Expected, load_expected, read_expected
from ecuhil.recordings.replay.feed import Feed, names_in_dbcs
from ecuhil.recordings.replay.judge import judge_replay
from ecuhil.recordings.replay.player import Player
from ecuhil.recordings.replay.stepped import Stepped
from ecuhil.recordings.replay.subject import load_subject
from ecuhil.targets.choice import check_simulated, is_rig_file, open_target, require_built
from ecuhil.targets.sil.compared import Comparison
from ecuhil.targets.sil.watched import WatchedSil, check_watchable


def replay_log(
    log: Path,
    vehicle: str | Path = DEFAULT_VEHICLE,
    map: Path | None = None,
    dbcs: Sequence[str] = (),
    expect: Path | None = None,
    target: str = "sil",
    overrides: Sequence[str] = (),
    watch: Sequence[str] = (),
    comparison: Comparison | None = None,
) -> Results:
    """The map is the vehicle's, unless one is given. Without `expect`, the drive must be quiet."""
    check_watchable(watch, target)
    described = load_vehicle(vehicle)
    declared = load_declared(described)
    map_path = map or described.map
    names = names_in_dbcs(map_path, dbcs)
    target_files = _checked_target(target)
    if described.functions:  # they are Python, and must not run for a command that is then refused
        next(Log(log, names).chunks(), None)
        if expect:
            read_expected(expect)
    subject = load_subject(described, declared, map_path, dbcs, overrides, target != "sil")
    bus, unit = subject.log_bus, subject.unit
    signals = {*bus.outputs, *unit.bus.outputs, *unit.lamps}
    expected = load_expected(expect, signals) if expect else ()
    takes_fd = subject.translated or described.supplied
    new_feed = partial(Feed, log, names, bus, subject.inputs, takes_fd)
    feed = new_feed()
    outcome = Outcome(f"extra/replay/{log.name}", Judgement())
    judge = partial(_judge, outcome, feed, expected, declared.bulb_check)
    about: dict[str, str | int] = {
        "log": str(log),
        "vehicle": described.name,
        "map": str(map_path),
        "target": target,
    }
    if overrides:
        about["set"] = " ".join(overrides)
    files = [
        log,
        described.path,
        *with_helpers(described.functions, described.path.parent),
        *bus.files,
        *unit.bus.files,
    ]
    files += [expect, *target_files] if expect else target_files
    files = [*dict.fromkeys(files)]
    if subject.left_out and not (subject.outputs or subject.lamps):
        outcome.judgement.invalid.append(
            f"Nothing is left to judge. {' '.join(subject.notes)} Map each in {map_path}, or give "
            "it a default there."
        )
        return Results("replay", about, [outcome], inputs=files)

    if is_rig_file(target):
        from ecuhil.recordings.replay.on_rig import (
            play_on_rig,  # no other target pays for its imports
        )

        player, identities = play_on_rig(Path(target), subject, feed, new_feed(), outcome, judge)
        about |= identities
    else:
        ecu = require_built(unit, described, target)
        watched = WatchedSil(ecu, watch) if watch else None
        compared = comparison.open(ecu, log.name) if comparison else None
        player = Player(subject, Stepped(compared or watched or open_target(target, ecu)))
        player.play(feed)
        outcome.judgement.plots += watched.plots(log.name) if watched else []
        judge(player)

    outcome.judgement.plots[:0] = player.plots()
    outcome.simulated_s = player.behaviour.end
    outcome.conditions.update(
        functions=", ".join(subject.functions),
        expected=str(expect or "a quiet drive"),
        frames=feed.log.frames,
        duration_s=feed.log.duration_s,
    )
    translation = f"The log's signals are translated to the ECU's bus, {described.map}."
    notes = [
        *([translation] if subject.translated else []),
        *subject.notes,
        *bus.warnings,
        *(feed.notes if player.finished else []),
        *(
            f"In the log, {name} is late, corrupt or invalid, last at {seconds_at(tick):.3f} s."
            for name, tick in player.inputs.unheard().items()
        ),
    ]
    events = player.behaviour.events
    return Results("replay", about, [outcome], events, notes, inputs=files)


def _checked_target(target: str) -> list[Path]:
    """The rig or board file that it names, if any. Raises InputError for a flawed target."""
    if is_rig_file(target):
        from ecuhil.targets.rig.file import load_rig

        load_rig(Path(target))
        return [Path(target)]
    check_simulated(target)
    kind, _, board = target.partition(":")
    return [load_board(board).path] if kind == "emu" and board else []


def _judge(
    outcome: Outcome, feed: Feed, expected: Sequence[Expected], bulb_check: float, player: Player
) -> None:
    if flaws := feed.flaws or player.untranslated or _unheard_outputs(player):
        outcome.judgement.invalid += flaws
    else:
        outcome.judge(judge_replay, player.behaviour, expected, bulb_check)


def _unheard_outputs(player: Player) -> list[str]:
    """An output that was not heard may have been on, so its silence is not a quiet drive."""
    if not player.frames_sent:
        return ["The ECU sent no frame, so there is nothing to judge."]
    return [
        f"The ECU's {name} came late or corrupt, last at {seconds_at(tick):.3f} s, "
        "so its events are not known."
        for name, tick in player.outputs.unheard().items()
    ]
