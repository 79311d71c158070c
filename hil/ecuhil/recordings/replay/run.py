"""`ecuproof replay`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ecugen.ecu.loading.user_files import with_helpers
from ecugen.ecu.vehicle import DEFAULT_VEHICLE, load_vehicle
from ecuhil.analysis.expected_events import Expected, load_expected, read_expected
from ecuhil.analysis.replay_events import judge_replay
from ecuhil.core.ecu import ObservedTarget, Target
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.registry import load_declared
from ecuhil.plant.maths import seconds_at
from ecuhil.recordings.logs.log import Log
from ecuhil.recordings.replay.feed import Feed, names_in_dbcs
from ecuhil.recordings.replay.player import Player
from ecuhil.recordings.replay.stepped import play_stepped
from ecuhil.recordings.replay.subject import load_subject
from ecuhil.targets.connection import ECU_IDENTITY
from ecuhil.targets.registry import DEFAULT_TARGET, ParsedTarget, parse_target
from ecuhil.targets.unit import Unit

if TYPE_CHECKING:
    from ecuhil.targets.sil.compared import Comparison


def replay_log(
    log: Path,
    vehicle: str | Path = DEFAULT_VEHICLE,
    map: Path | None = None,
    dbcs: Sequence[str] = (),
    expect: Path | None = None,
    target: str | ParsedTarget = DEFAULT_TARGET,
    overrides: Sequence[str] = (),
    watch: Sequence[str] = (),
    comparison: "Comparison | None" = None,
) -> Results:
    """The map is the vehicle's, unless one is given. Without `expect`, the drive must be quiet."""
    parsed = parse_target(target) if isinstance(target, str) else target
    can = parsed.capabilities
    described = load_vehicle(vehicle)
    declared = load_declared(described)
    map_path = map or described.map
    names = names_in_dbcs(map_path, dbcs)
    parsed.check(described, overrides, watch)
    if described.functions:  # they are Python, and must not run for a command that is then refused
        next(Log(log, names).chunks(), None)
        if expect:
            read_expected(expect)
    subject = load_subject(described, declared, map_path, dbcs, overrides, not can.host_build)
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
        "target": str(target),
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
    files += [expect, *parsed.files] if expect else parsed.files
    files = [*dict.fromkeys(files)]
    if subject.left_out and not (subject.outputs or subject.lamps):
        outcome.judgement.invalid.append(
            f"Nothing is left to judge. {' '.join(subject.notes)} Map each in {map_path}, or give "
            "it a default there."
        )
        return Results("replay", about, [outcome], inputs=files)

    if can.real_time:
        from ecuhil.recordings.replay.on_rig import play_on_rig  # slow to import

        rig_file = Path(parsed.detail)
        player, identities = play_on_rig(rig_file, subject, feed, new_feed(), outcome, judge)
        about |= identities
    else:
        if not can.needs_build:  # the vehicle file then says nothing of which ECU it was
            about[ECU_IDENTITY] = parsed.identity(unit)
        ecu = _open(parsed, unit, watch, comparison)
        if isinstance(ecu, ObservedTarget):
            ecu.during = log.name
        player = play_stepped(ecu, subject, feed, outcome, judge)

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


def _open(
    target: ParsedTarget, unit: Unit, watch: Sequence[str], comparison: "Comparison | None"
) -> Target:
    if comparison:
        return comparison.open(unit.built)
    return target.open_watched(unit, watch) if watch else target.open(unit)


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
