"""The values that a test feeds into the ECU's inputs, as the compiled loop holds them."""

from typing import Annotated

from ecuhil.core.trace import Samples
from ecuhil.plant.can.coding import MAX_SIGNALS
from ecuhil.plant.can.sender import NONE
from ecuhil.plant.compiled import kernel
from ecuhil.plant.records import record


@record
class FedValue:
    """Of one input, or one element of an array."""

    value: float
    source: int  # the cell that it follows, or NONE if Python sets it
    gain: float
    offset: float
    low: float  # these two span its values since the last point of its plot
    high: float


@record
class Fed:
    count: int
    values: Annotated[list[FedValue], MAX_SIGNALS]


@kernel
def follow_sources(fed: Fed, cells: Samples) -> None:
    for index in range(fed.count):
        each = fed.values[index]
        if each.source != NONE:
            each.value = cells[each.source] * each.gain + each.offset
        each.low, each.high = min(each.low, each.value), max(each.high, each.value)
