"""A track recording from an MDF file."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ecugen.errors import InputError
from ecuhil.core.trace import Channel, Trace
from ecuhil.recordings.logs.formats.mdf import lost_bytes
from ecuhil.recordings.track.columns import (
    FLAG,
    TIME,
    ColumnChoice,
    folded,
    name_and_unit,
    scale,
    spellings,
)
from ecuhil.recordings.track.mdf_signals import (
    Address,
    Series,
    read_signals,
    resampled,
    signal_names,
    time_base,
)

_SLOW_UNIT = "°C"  # temperatures change slowly, so their low rate does not limit the others


def read_mdf(
    path: Path, name: str, units: Mapping[str, str], choices: Mapping[str, ColumnChoice]
) -> tuple[Trace, list[str], list[str]]:
    """The trace, the names of the signals not used, and notes."""
    names = signal_names(path)
    if lost := lost_bytes(path):
        raise InputError(
            f"{path}: its logger did not finish it, and its records are damaged, so the last "
            f"{lost} bytes cannot be read. Copy it again, or repeat the run."
        )
    found = _find(path, names, choices)
    read = read_signals(path, {found[channel]: units[channel] == FLAG for channel in found})
    series = {
        channel: _converted(
            f"{path}, signal {names[found[channel]]}",
            each,
            channel,
            units[channel],
            choices[channel],
        )
        for channel, each in zip(found, read, strict=True)
    }
    # Sample at the slowest signal's times, so that no judge sees a higher rate than was recorded.
    candidates = [channel for channel in series if units[channel] != _SLOW_UNIT] or list(series)
    slowest = max(candidates, key=lambda channel: series[channel].period)
    time = time_base(series[slowest], list(series.values()))
    if len(time) < 2:
        raise InputError(f"{path}: its signals are not recorded at the same time. Export one run.")
    channels = {
        channel: Channel(resampled(each, time, hold=each.unit == FLAG), each.unit)
        for channel, each in series.items()
    }
    notes = []
    if not all(np.array_equal(each.time, time) for each in series.values()):
        notes.append(
            f"{path}: its signals have different times. They are taken at those of "
            f"{names[found[slowest]]}, the slowest, from {time[0]:.3f} to {time[-1]:.3f} s, "
            "wherever all are recorded."
        )
    unused = [text for address, text in names.items() if address not in found.values()]
    return Trace(name, time, channels), unused, notes


def _find(
    path: Path, names: Mapping[Address, str], choices: Mapping[str, ColumnChoice]
) -> dict[str, Address]:
    known = {address: spellings(text) for address, text in names.items()}
    wanted = {channel: choices[channel].name or channel for channel in choices if channel != TIME}
    found: dict[str, Address] = {}
    for channel, name in wanted.items():
        matches = [address for address in known if folded(name) in known[address]]
        if len(matches) > 1:
            raise InputError(
                f"{path}: {len(matches)} signals could be {channel}, such as {names[matches[0]]}. "
                "Export only one of them."
            )
        if matches and matches[0] in found.values():
            raise InputError(
                f"{path}, signal {names[matches[0]]}: this would be {channel} and another channel "
                "too. Correct [columns] in the sheet."
            )
        if matches:
            found[channel] = matches[0]
    if not found:
        some = ", ".join(list(names.values())[:12])
        raise InputError(
            f"{path}: no signal is named {', '.join(wanted.values())}. Name them under [columns] "
            f"in the sheet. The file's first signals are: {some}."
        )
    return found


def _converted(place: str, series: Series, channel: str, unit: str, choice: ColumnChoice) -> Series:
    time, samples = series.time, series.samples
    if len(time) < 2:
        raise InputError(f"{place}: it has fewer than two samples. Export it at a steady rate.")
    flaws = {
        "time is no number or runs backwards": ~(np.diff(time, prepend=time[0]) >= 0),
        "it is not a number": ~np.isfinite(samples),
        "it is neither 0 nor 1": ~np.isin(samples, (0, 1)) & (unit == FLAG),
    }
    for flaw, where in flaws.items():
        if where.any():
            at = int(where.argmax())
            raise InputError(f"{place}, sample {at + 1} ({time[at]:g} s): {flaw}. Export it again.")
    if unit == FLAG:
        return Series(time, samples if choice.sign > 0 else 1 - samples, unit)
    stated = [(place, series.unit), (place, name_and_unit(place)[1])]
    gain, offset = scale(
        channel, unit, choice, stated, lambda at, text: InputError(f"{at}: {text}")
    )
    return Series(time, samples * choice.sign * gain + offset, unit)
