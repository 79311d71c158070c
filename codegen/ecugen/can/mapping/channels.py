"""Which DBC describes each channel: the map's word, unless `--dbc` says otherwise."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ecugen.errors import InputError, suggestion
from ecugen.files.toml import beside

DEFAULT_CHANNEL = "can0"


def dbc_paths(map_path: Path, written: Mapping[str, str], dbcs: Sequence[str]) -> dict[str, Path]:
    """`written` is the map's `[channels]`; `dbcs` are the `--dbc [CHANNEL=]FILE` texts."""
    in_map = {channel: beside(map_path, file) for channel, file in written.items()}
    given: dict[str, Path] = {}
    for text in dbcs:
        channel, path = _read_option(text, map_path, in_map)
        if channel in given:
            raise InputError(
                f"--dbc {text}: the channel '{channel}' already has {given[channel]}. "
                "Give one DBC a channel, as --dbc CHANNEL=FILE."
            )
        given[channel] = path
    for channel, path in in_map.items():
        if channel not in given and not path.is_file():
            problem = f"there is no file {path}" if written[channel] else "it names no DBC"
            raise InputError(
                f"{map_path}: channels.{channel}: {problem}. "
                f"Write the DBC's path there, or give --dbc {channel}=FILE."
            )
    if not in_map and not given:
        raise InputError(
            f"{map_path}: it names no DBC. Give --dbc FILE, "
            f'or add [channels] with {DEFAULT_CHANNEL} = "FILE.dbc".'
        )
    return in_map | given


def _read_option(text: str, map_path: Path, in_map: Mapping[str, Path]) -> tuple[str, Path]:
    channel, _, file = text.partition("=")
    if channel and file and not Path(text).is_file():
        if in_map and channel not in in_map:
            raise InputError(
                f"--dbc {text}: {map_path} has no channel '{channel}'. "
                + suggestion(channel, in_map)
            )
        return channel, Path(file).expanduser()  # no shell expands a ~ after the equals sign
    path = Path(text)
    if len(in_map) <= 1:
        return next(iter(in_map), DEFAULT_CHANNEL), path
    namesakes = [channel for channel, known in in_map.items() if known.name == path.name]
    if len(namesakes) != 1:
        raise InputError(
            f"--dbc {text}: {map_path} has the channels {', '.join(in_map)}. "
            "Say which one this is for, as --dbc CHANNEL=FILE."
        )
    return namesakes[0], path
