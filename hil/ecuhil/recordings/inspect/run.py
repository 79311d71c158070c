"""`ecuproof inspect`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ecugen.can.database.dbc import Dbc, ids_by_name, load_dbc
from ecugen.can.mapping.channels import DEFAULT_CHANNEL
from ecugen.errors import InputError, suggestion
from ecugen.files.signatures import format_name
from ecugen.files.text import detect_encoding, opened
from ecuhil.recordings.inspect.map_template import map_template
from ecuhil.recordings.inspect.summary import Summary, by_identity, dbc_summary, log_summary
from ecuhil.recordings.inspect.traffic import Traffic
from ecuhil.recordings.logs.log import Log

_DBC_LINE = re.compile(r"(?:^|[\r\n])[ \t]*(?:BO_[ \t]+\d|(?:NS_|BU_)[ \t]*:)")


def inspect_file(
    path: Path, options: Sequence[str], bitrate_kbit_s: float, map_path: Path | None
) -> Summary:
    """`options` are the `--dbc [CHANNEL=]FILE` texts."""
    if map_path and map_path.exists():
        raise _exists(map_path)
    traffic = None
    if _is_dbc(path):
        if options:
            raise InputError(f"{path}: this is a DBC itself. Leave out --dbc, or give a log.")
        dbcs = {DEFAULT_CHANNEL: load_dbc(path)}
        summary = dbc_summary(dbcs[DEFAULT_CHANNEL])
    else:
        if map_path and not options:
            raise InputError(f"{path}: a log has no signal names to map. Give its DBC with --dbc.")
        given = [_load(option) for option in options]
        traffic = Traffic(Log(path, ids_by_name(dbc for _, dbc in given).get if given else None))
        dbcs = _by_channel(traffic, given)
        summary = log_summary(traffic, dbcs, bitrate_kbit_s)
        summary["warnings"] += [
            f"{dbc.path} is not used: on no channel does it describe the most IDs. "
            "To choose its channel, give --dbc CHANNEL=FILE."
            for _, dbc in given
            if dbc not in dbcs.values()
        ]
    if map_path:
        _write_new(map_path, map_template(map_path, dbcs, traffic))
    return summary


def _is_dbc(path: Path) -> bool:
    with opened(path) as file:
        head = file.read(1 << 16)
    return not format_name(head) and bool(_DBC_LINE.search(head.decode(detect_encoding(head))))


def _load(option: str) -> tuple[str | None, Dbc]:
    channel, _, file = option.partition("=")
    if channel and file and not Path(option).is_file():
        return channel.casefold(), load_dbc(Path(file).expanduser())
    return None, load_dbc(Path(option))


def _by_channel(traffic: Traffic, given: Sequence[tuple[str | None, Dbc]]) -> dict[str, Dbc]:
    """A channel without a DBC of its own takes the unassigned DBC that knows most of its IDs."""
    chosen: dict[str, Dbc] = {}
    for name, dbc in given:
        if name is None:
            continue
        if name not in traffic.channels:
            raise InputError(
                f"--dbc: {traffic.log.path} has no channel '{name}'. "
                + suggestion(name, traffic.channels)
            )
        if chosen.setdefault(name, dbc) is not dbc:
            raise InputError(f"--dbc: the channel '{name}' is given twice. Give it one DBC.")
    if free := [dbc for name, dbc in given if name is None]:
        for name, channel in traffic.channels.items():
            known = [len(channel.streams.keys() & by_identity(dbc)) for dbc in free]
            chosen.setdefault(name, free[known.index(max(known))])
    return dict(sorted(chosen.items()))


def _exists(path: Path) -> InputError:
    return InputError(f"{path}: it exists, and is not overwritten. Name a new file.")


def _write_new(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8", errors="replace") as file:
            file.write(text)
    except FileExistsError:
        raise _exists(path) from None
    except OSError as error:
        with suppress(OSError):
            path.unlink()  # a part of the file would stand in the way of the next try
        raise InputError(f"{path}: {error.strerror}. Check the path and the room there.") from None
