"""Decodes signals from frames, tick by tick, with the plant's codec and not the ECU's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecugen.can.bus import Binding
from ecuhil.core.frames import Frames
from ecuhil.core.trace import Samples
from ecuhil.plant.can.receiver import NEVER, Receiver, build_receiver, receive
from ecuhil.plant.compiled import entry
from ecuhil.plant.records import as_array

# The frames of a run's tick i are those from bounds[i] up to bounds[i + 1].
Bounds = NDArray[np.int64]


@entry
def _listen(receivers: Any, frames: Any, bounds: Bounds, first_tick: int, values: Samples) -> None:
    receiver = receivers[0]
    for row in range(len(values)):
        count = bounds[row + 1] - bounds[row]
        receive(receiver, frames[bounds[row] :], count, first_tick + row, True)
        for column in range(receiver.output_count):
            values[row, column] = receiver.outputs[column].value


class Listener:
    """It has a column for each signal, or for each element of an array, in the map's unit."""

    def __init__(self, signals: Mapping[str, tuple[Binding, ...]]) -> None:
        self.columns = [(name, binding) for name in signals for binding in signals[name]]
        self.channels = [
            name if len(array) == 1 else f"{name}[{index}]"
            for name, array in signals.items()
            for index in range(len(array))
        ]
        self._receiver = Receiver()
        build_receiver(self._receiver, [(binding, binding.unit) for _, binding in self.columns])

    def listen(self, frames: Frames, bounds: Bounds, first_tick: int) -> Samples:
        """One row a tick. A value is 0 before its first frame and after its timeout."""
        values = np.empty((len(bounds) - 1, len(self.columns)))
        _listen(as_array(self._receiver), frames, bounds, first_tick, values)
        return values

    def unheard(self) -> dict[str, int]:
        """The signals that were ever late, corrupt or invalid, each with the last such tick."""
        found: dict[str, int] = {}
        for (name, _), output in zip(self.columns, self._receiver.outputs, strict=False):
            if output.unheard_tick != NEVER:
                found[name] = max(found.get(name, 0), output.unheard_tick)
        return found
