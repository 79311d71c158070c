"""A signal map to start from. Every guess is a comment until the user confirms it."""

import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

from ecugen.can.database.dbc import Dbc
from ecugen.can.emit.wiring import constants, element_type
from ecugen.compiler.model.datatypes import Array, Choice, Number
from ecugen.ecu.loading.registry import BUILT_IN, Signal, interface_of
from ecuhil.recordings.inspect.listing import printable
from ecuhil.recordings.inspect.signal_matching import Candidate, Guess, guesses
from ecuhil.recordings.inspect.traffic import Stream, Traffic

UNCONFIRMED = "#? "
_HEADER = f"""\
# A signal map to start from, written by ecuproof inspect.
#
# A line that starts with {UNCONFIRMED}is a guess from names and units, and is not used.
# Check it against the car, and remove the mark to confirm it: at most one for each input.
# No name tells a sign or a true scale. Ours follow ISO 8855: forward and left are positive.
# Add sign, scale, invalid values, counters and checksums where the car needs them.
format = 1
"""


def map_template(path: Path, dbcs: Mapping[str, Dbc], traffic: Traffic | None) -> str:
    """`path` is the map's own. With `traffic`, only messages that occur are offered."""
    candidates = [
        candidate
        for candidate in _candidates(dbcs)
        if traffic is None or _stream(traffic, candidate) is not None
    ]
    lines = [_HEADER, "[channels]"]
    lines += [
        f"{_quoted(name)} = {_quoted(_relative_path(dbc.path, path))}" for name, dbc in dbcs.items()
    ]
    lines += ["", "[inputs]"]
    used: dict[tuple[str, str], Candidate] = {}
    for name, (declared, users) in _inputs().items():
        found = guesses(name, declared, candidates)
        lines.append(f"# {name}: {_wanted(declared)}; {users}.{'' if found else ' No guess.'}")
        for guess in found:
            lines.append(_entry(name, declared, guess))
            used |= {
                (candidate.channel, candidate.message.name): candidate
                for candidate in guess.candidates
            }
        lines.append("")
    lines.append("[messages]")
    owners = Counter(name for dbc in dbcs.values() for name in {each.name for each in dbc.messages})
    for candidate in used.values():
        lines += _message(candidate, traffic, ambiguous=owners[candidate.message.name] > 1)
    return "\n".join(lines) + "\n"


def _candidates(dbcs: Mapping[str, Dbc]) -> Iterator[Candidate]:
    for channel, dbc in dbcs.items():
        for message in (message for message in dbc.messages if not message.flaw):
            for name, signal in message.signals.items():
                if name not in message.signal_flaws and not signal.is_float:
                    yield Candidate(channel, message, signal)


def _stream(traffic: Traffic, candidate: Candidate) -> Stream | None:
    identity = candidate.message.frame_id, candidate.message.extended
    return traffic.channels[candidate.channel].streams.get(identity)


def _inputs() -> dict[str, tuple[Signal, str]]:
    """Each built-in input's type, and the functions that read it."""
    types: dict[str, Signal] = {}
    users: dict[str, list[str]] = {}
    for interface in map(interface_of, BUILT_IN):
        types |= interface.inputs
        for name in interface.inputs:
            optional = name in interface.records["inputs"].defaults
            users.setdefault(name, []).append(interface.name + " (optional)" * optional)
    return {name: (types[name], f"for {', '.join(users[name])}") for name in types}


def _wanted(declared: Signal) -> str:
    element = element_type(declared)
    if isinstance(element, Number):
        kind = f"in {element.range.unit}" if element.range.unit else "a number"
    else:
        kind = " or ".join(constants(element))
    if not isinstance(declared, Array):
        return kind
    order = " (FL, FR, RL, RR)" if declared.length == 4 else ""
    return f"{declared.length} signals{order}, {kind}"


def _entry(name: str, declared: Signal, guess: Guess) -> str:
    references = [_quoted(candidate.reference) for candidate in guess.candidates]
    signal = f"[{', '.join(references)}]" if isinstance(declared, Array) else references[0]
    unit, element = guess.candidates[0].signal.unit, element_type(declared)
    remark = ""
    if isinstance(element, Choice):
        remark = "add its values"
    elif isinstance(element, Number) and (unit or not guess.unit_fits):
        remark = (f"in {unit}" if unit else "no unit") + ": add unit and scale" * (
            not guess.unit_fits
        )
    return f"{UNCONFIRMED}{name} = {{ signal = {signal} }}" + printable(remark and f"  # {remark}")


def _message(candidate: Candidate, traffic: Traffic | None, ambiguous: bool) -> list[str]:
    """The `[messages]` entry, if one is needed for a channel or a cycle that the DBC lacks."""
    keys, remark = [f"channel = {_quoted(candidate.channel)}"] * ambiguous, ""
    name = _quoted(candidate.message.name)
    if candidate.message.cycle_ms is None:
        stream = traffic and _stream(traffic, candidate)
        if not (stream and stream.cycle_s):
            return [f"# {name} needs {{ {', '.join([*keys, 'cycle_ms = ...'])} }}"]
        keys.append(f"cycle_ms = {max(round(1000 * stream.cycle_s), 1)}")
        remark = f"  # the log's mean; its longest gap is {1000 * stream.longest_gap_s:.0f} ms"
    return [f"{UNCONFIRMED}{name} = {{ {', '.join(keys)} }}{remark}"] if keys else []


def _relative_path(file: Path, map_path: Path) -> str:
    try:
        return Path(os.path.relpath(file.resolve(), map_path.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return file.resolve().as_posix()


def _quoted(text: str) -> str:
    """JSON's strings are TOML's too, but for DEL."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
