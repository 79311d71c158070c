"""Speed, steering and yaw rate out of a CAN log, evenly sampled."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import binary_opening

from ecugen.can.bus import Binding, Bus
from ecugen.errors import InputError
from ecugen.files.units import conversion
from ecuhil.analysis.filters import low_pass
from ecuhil.core.frames import FRAME, Frames
from ecuhil.core.trace import Samples
from ecuhil.plant.can.listener import Listener
from ecuhil.plant.maths import DT, seconds_at
from ecuhil.recordings.replay.feed import Feed

Mask = NDArray[np.bool_]

SAMPLE_TICKS = 5
SAMPLE_S = SAMPLE_TICKS * DT
# Each input's unit and number of elements.
INPUTS = {"wheel_speed": ("m/s", 4), "steering_angle": ("deg", 1), "yaw_rate": ("deg/s", 1)}

_BLOCK_TICKS = 50 * SAMPLE_TICKS
_LONGEST_BRIDGED_S = 0.2
_SPEED_CUTOFF_HZ = 2.0


@dataclass(frozen=True)
class Drive:
    """A straight line stands in where a signal is missing. `lost` marks its longer gaps."""

    wheels_mps: Samples  # a column for each wheel
    steering_deg: Samples
    yaw_deg_s: Samples
    lost: dict[str, Mask]

    @cached_property
    def time(self) -> Samples:
        return np.arange(len(self.yaw_deg_s), dtype=np.float64) * SAMPLE_S

    @cached_property
    def speed_mps(self) -> Samples:
        """The median ignores one wheel that spins or locks, and the filter an ABS's cycling."""
        return low_pass(self.time, np.median(self.wheels_mps, axis=1), _SPEED_CUTOFF_HZ, order=2)


def needed_inputs(bus: Bus, map_path: Path) -> dict[str, tuple[Binding, ...]]:
    if missing := [name for name in INPUTS if name not in bus.inputs]:
        raise InputError(
            f"{map_path}: the comparison needs {' and '.join(missing)} from the log. "
            "Map each to a signal under [inputs]."
        )
    for name, (unit, count) in INPUTS.items():
        bindings = bus.inputs[name]
        if len(bindings) != count:
            raise InputError(f"{bindings[0].key}: map {count} signal(s), not {len(bindings)}.")
        for binding in bindings:
            _gain(binding, unit)
    return {name: bus.inputs[name] for name in INPUTS}


def read_drive(feed: Feed, inputs: dict[str, tuple[Binding, ...]]) -> Drive:
    listener = Listener(inputs)
    table = np.vstack([np.empty((0, len(listener.columns))), *_blocks(feed, listener)])
    lost = {name: np.zeros(len(table), bool) for name in INPUTS}
    long_gap = np.ones(round(_LONGEST_BRIDGED_S / SAMPLE_S), bool)
    for values, (name, binding) in zip(table.T, listener.columns, strict=True):
        known = ~np.isnan(values)
        if known.any():
            rows = np.arange(len(values))
            values[:] = np.interp(rows, rows[known], values[known])
            values *= _gain(binding, INPUTS[name][0])
        lost[name] |= binary_opening(~known, long_gap) if known.any() else True
    return Drive(table[:, :4], table[:, 4], table[:, 5], lost)


def _blocks(feed: Feed, listener: Listener) -> Iterator[Samples]:
    """Rows of samples, with NaN where a signal has timed out."""
    times: Samples = np.empty(0)
    frames: Frames = np.empty(0, FRAME)
    tick = 0
    for more_times, more_frames, reached in feed.chunks():
        times, frames = np.concatenate((times, more_times)), np.concatenate((frames, more_frames))
        while seconds_at(tick + _BLOCK_TICKS) <= reached:
            bounds = np.searchsorted(times, seconds_at(tick + np.arange(_BLOCK_TICKS + 1)))
            block = listener.listen(frames, bounds, tick)[::SAMPLE_TICKS].copy()
            unheard = listener.unheard()
            # The listener gives 0 after a timeout, and in the first block until a frame comes.
            troubled = [unheard.get(name, 0) >= tick for name, _ in listener.columns]
            block[(block == 0) & troubled] = np.nan
            yield block
            times, frames, tick = times[bounds[-1] :], frames[bounds[-1] :], tick + _BLOCK_TICKS


def _gain(binding: Binding, unit: str) -> float:
    try:
        return float(conversion(binding.unit, unit)[0])
    except ValueError as error:
        raise InputError(f"{binding.key}: {error}. Give the right unit in the map.") from None
