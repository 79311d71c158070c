"""The signals of an MDF file, each with times of its own, and one time base for them all."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecugen.errors import InputError
from ecuhil.analysis.conditions import LONGEST_STEP_PERIODS
from ecuhil.core.trace import Samples
from ecuhil.recordings.logs.formats.mdf import has_times, open_mdf
from ecuhil.recordings.logs.formats.worker import in_worker

Address = tuple[int, int]  # group, and index in it
_MOST_SAMPLES = 10_000_000


@dataclass(frozen=True)
class Series:
    time: Samples
    samples: Samples
    unit: str

    @property
    def period(self) -> float:
        return float(np.median(np.diff(self.time)))


def signal_names(path: Path) -> dict[Address, str]:
    return dict(in_worker(_names, path))


def read_signals(path: Path, wanted: Mapping[Address, bool]) -> list[Series]:
    """`wanted` is True for an on/off signal, whose raw values are read if they have names."""
    return list(in_worker(_signals, path, dict(wanted)))


def time_base(reference: Series, every: list[Series]) -> Samples:
    """Those times of `reference` at which every signal is being recorded, without a gap."""
    time = reference.time
    for series in every:
        time = time[(time >= series.time[0]) & (time <= series.time[-1])]
        before = np.searchsorted(series.time, time, side="right") - 1
        step = np.diff(series.time, append=series.time[-1])[before]
        longest = LONGEST_STEP_PERIODS * max(series.period, reference.period)
        time = time[(step <= longest) | (series.time[before] == time)]
    return time


def resampled(series: Series, time: Samples, hold: bool) -> Samples:
    if hold:
        return series.samples[np.searchsorted(series.time, time, side="right") - 1]
    return np.interp(time, series.time, series.samples)


def _names(path: Path) -> Iterator[tuple[Address, str]]:
    with open_mdf(path) as (mdf, _):
        for group, content in enumerate(mdf.groups):
            for index, channel in enumerate(content.channels):
                if index != mdf.masters_db.get(group):
                    yield (group, index), channel.name


def _signals(path: Path, wanted: Mapping[Address, bool]) -> Iterator[Series]:
    with open_mdf(path) as (mdf, _):
        for address, is_flag in wanted.items():
            yield _signal(path, mdf, *address, is_flag)


def _signal(path: Path, mdf: Any, group: int, index: int, is_flag: bool) -> Series:
    place = f"{path}, signal {mdf.groups[group].channels[index].name}"
    promised = mdf.groups[group].channel_group.cycles_nr
    if promised > _MOST_SAMPLES:
        raise InputError(
            f"{place}: it has more than the limit of {_MOST_SAMPLES:,} samples. Keep only the run."
        )
    if not has_times(mdf, group):
        raise InputError(f"{place}: it is not recorded against time. Export it with time stamps.")
    signal = mdf.get(group=group, index=index, ignore_invalidation_bits=True)
    if is_flag and signal.samples.dtype.kind not in "uifb":
        signal = mdf.get(group=group, index=index, ignore_invalidation_bits=True, raw=True)
    if signal.samples.dtype.kind not in "uifb" or signal.samples.ndim != 1:
        raise InputError(f"{place}: its values are not all numbers. Export it as plain numbers.")
    if len(signal) < promised:
        raise InputError(
            f"{place}: the data end after {len(signal)} of {promised} samples. Export it again."
        )
    time, samples = signal.timestamps.astype(float), signal.samples.astype(float)
    if signal.invalidation_bits is not None:  # samples marked invalid leave a gap
        valid = ~np.asarray(signal.invalidation_bits)
        time, samples = time[valid], samples[valid]
    return Series(np.array(time), np.array(samples), signal.unit.strip())
