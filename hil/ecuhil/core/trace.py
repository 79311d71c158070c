"""What was recorded in one run: all that a judge may see."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecugen.files.units import conversion

Samples = NDArray[np.float64]


@dataclass(frozen=True)
class Channel:
    samples: Samples
    unit: str


@dataclass(frozen=True)
class Waveform:
    """An on/off signal, watched from `start` to `end`. It toggles at each edge."""

    start: float
    end: float
    initial: bool
    edges: tuple[float, ...]


@dataclass(frozen=True)
class Trace:
    """Channels sampled at `time`, in seconds, and on/off signals with exact edge times."""

    name: str
    time: Samples
    channels: Mapping[str, Channel]
    waveforms: Mapping[str, Waveform] = field(default_factory=dict)
    rows: NDArray[np.int64] | None = None  # of each sample, in the file that it was read from

    @property
    def from_bench(self) -> bool:
        """Only the bench knows exact edges. Its channels are the truth, with no sensor between."""
        return bool(self.waveforms)

    def place(self, sample: int) -> str:
        row = "" if self.rows is None else f" (row {self.rows[sample]})"
        return f"{self.time[sample]:.3f} s{row}"

    def values(self, channel: str, unit: str) -> Samples:
        recorded = self.channels[channel]
        gain, offset = conversion(recorded.unit, unit)
        return recorded.samples * float(gain) + float(offset)
