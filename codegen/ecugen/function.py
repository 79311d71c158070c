"""How a function enters the ECU. Ours and a user's come in by this same door."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

TICK_MS = 2


@dataclass(frozen=True)
class Fault:
    """A fault code of three bytes, and what the system description says of it.

    It is set `when` the monitors of one of these inputs fail, or one of these bool outputs is true.
    """

    code: int
    when: tuple[str, ...]
    cause: str
    reaction: str
    lamp: str | None = None


@dataclass(frozen=True)
class Function:
    """Assign one to `FUNCTION` in the function's module.

    `step` takes dataclasses named `inputs` and `outputs`, whose fields are the function's signals.
    It may take `calibration`, `state`, which lasts until the ignition goes off, and `memory`, which
    outlasts power-off. `lamps` names the outputs that drive a pin. `unused` tells which inputs a
    calibration does without, and `optional` which it reads only if something gives them.
    """

    name: str
    step: Callable[..., None]
    period_ms: int
    lamps: tuple[str, ...] = ()
    unused: Callable[[Any], Collection[str]] | None = None
    faults: tuple[Fault, ...] = ()
    optional: Callable[[Any], Collection[str]] | None = None
