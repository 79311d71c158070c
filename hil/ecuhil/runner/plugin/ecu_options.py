"""pytest's `--ecu-*` options, from its command line or its configuration, parsed into settings."""

import os
import shlex
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pytest

from ecugen.errors import InputError
from ecuhil.runner.options import take
from ecuhil.runner.plugin.state import SETTINGS
from ecuhil.runner.settings import SessionSettings, Settings, pinned, target_named
from ecuhil.runner.vehicle_choice import default_vehicle

WORKER_INPUT = "ecuproof"  # the key under which an xdist worker is sent its settings
OPTION_VALUES = pytest.StashKey[dict[str, Any]]()  # those that a command's settings amount to


@dataclass(frozen=True)
class CommandOptions:
    """What a command of ours names. The rest is left to pytest's options."""

    vehicle: str | None = None
    targets: Sequence[str] = ()
    seed: int | None = None
    overrides: Sequence[str] = ()
    can_log: bool = False
    watch: Sequence[str] = ()


def add_options(parser: pytest.Parser) -> None:
    add = parser.getgroup("ecuproof").addoption
    add("--ecu-vehicle", metavar="VEHICLE", help="default: vehicle.toml if there is one")
    add("--ecu-target", action="append", metavar="TARGET", help="where it runs (default: sil)")
    add("--ecu-seed", type=int, metavar="N", help="seeds all noise (default: 0)", default=0)
    add("--ecu-set", action="append", metavar="KEY=VALUE", help="overrides a calibration value")
    add("--ecu-out", metavar="DIR", help="writes the result folder there")
    add("--ecu-watch", action="append", metavar="NAME", help="plots a value inside a sil ECU")
    add("--ecu-can-log", action="store_true", help="keeps a simulated target's CAN traffic too")


def any_option_is_set(config: pytest.Config) -> bool:
    return any(value for name, value in vars(config.option).items() if name.startswith("ecu_"))


def session_settings(config: pytest.Config) -> SessionSettings:
    """Parsed at the first call, unless a command or xdist's main process has handed them over."""
    if SETTINGS not in config.stash:
        config.stash[SETTINGS] = parse_options(config, config.option, CommandOptions())
    return config.stash[SETTINGS]


def parse_options(
    config: pytest.Config, option: Namespace, given: CommandOptions
) -> SessionSettings:
    here, root = config.invocation_params.dir, config.rootpath
    # pytest would add the targets of the command line to those of pytest.ini. They replace them.
    typed = take(config.invocation_params.args, "--ecu-target")[0]
    names = given.targets or typed or option.ecu_target or [None]
    targets = tuple(dict.fromkeys(target_named(name, here, root) for name in names))
    settings = Settings(
        _vehicle(config, option.ecu_vehicle, given.vehicle),
        targets[0],
        option.ecu_seed if given.seed is None else given.seed,
        _last_for_each_key([*(option.ecu_set or ()), *given.overrides]),
        option.ecu_can_log or given.can_log,
        (*(option.ecu_watch or ()), *given.watch),
    )
    out = None if option.ecu_out is None else here / option.ecu_out
    return SessionSettings(settings, targets, out)


def option_values(session: SessionSettings, out: Path | None) -> dict[str, object]:
    """What `config.getoption` is to give a user's tests. `out` is as the user named it."""
    settings = session.settings
    return {
        "ecu_vehicle": settings.vehicle,
        "ecu_target": [*map(str, session.targets)],
        "ecu_seed": settings.seed,
        "ecu_set": [*settings.overrides] or None,
        "ecu_out": out and str(out),
        "ecu_watch": [*settings.watch] or None,
        "ecu_can_log": settings.can_log,
    }


def check_changed_options(config: pytest.Config, given: CommandOptions) -> None:
    """A conftest.py may change what the command line leaves open, and add to its lists."""
    words, before = config.invocation_params.args, config.stash[OPTION_VALUES]
    is_fixed = {
        "vehicle": given.vehicle is not None,
        "target": bool(given.targets),
        "seed": given.seed is not None,
        "can-log": given.can_log or "--ecu-can-log" in words,
        "out": True,  # the folder has been cleared and claimed
    }
    lost = [
        name
        for name, fixed in is_fixed.items()
        if fixed or take(words, f"--ecu-{name}")[0]
        if config.getoption(f"--ecu-{name}") != before[f"ecu_{name.replace('-', '_')}"]
    ]
    for name, values, now in (
        ("set", given.overrides, _last_for_each_key(config.option.ecu_set or ())),
        ("watch", given.watch, config.option.ecu_watch or ()),
    ):
        typed = {*values, *take(words, f"--ecu-{name}")[0]}
        if typed.intersection(before[f"ecu_{name}"] or ()).difference(now):
            lost.append(name)
    if lost:
        raise InputError(
            f"A conftest.py or a plugin changes --ecu-{lost[0]}, which the command has set. "
            "Remove that change, or give the command the same value."
        )


def named_outs(config: pytest.Config) -> list[Path]:
    """By the words alone, so that they are known even if pytest goes on to refuse an option."""
    typed, configured = config.invocation_params.args, []
    with suppress(ValueError):  # pytest has not read its configuration
        configured = [*config.getini("addopts"), *shlex.split(os.getenv("PYTEST_ADDOPTS", ""))]
    return [*map(Path, take(typed, "--ecu-out")[0] or take(configured, "--ecu-out")[0][-1:])]


def _last_for_each_key(overrides: Sequence[str]) -> tuple[str, ...]:
    """The command line's come after those of pytest.ini."""
    by_key = {each.partition("=")[0].removeprefix("calibration."): each for each in overrides}
    return tuple(by_key.values())


def _vehicle(config: pytest.Config, option: str | None, given: str | None) -> str:
    """One that pytest.ini names is found from any folder, as when an editor starts pytest."""
    here, root = config.invocation_params.dir, config.rootpath
    if (name := option if given is None else given) is None:
        return default_vehicle(here, root)
    typed = given or take(config.invocation_params.args, "--ecu-vehicle")[0]
    if not typed and name in take(config.getini("addopts"), "--ecu-vehicle")[0]:
        return pinned(pinned(name, root), here)
    return pinned(pinned(name, here), root)
