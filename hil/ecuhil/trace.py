"""What was recorded in one run: all that a judge may see."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecugen.units import conversion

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

    def values(self, channel: str, unit: str) -> Samples:
        recorded = self.channels[channel]
        gain, offset = conversion(recorded.unit, unit)
        return recorded.samples * float(gain) + float(offset)
