"""A target for the length of a run, which gives each test its session."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ecuhil.core.results import Outcome

if TYPE_CHECKING:  # both load the plant, which takes a second
    from ecuhil.bench.session import Lines, Session
    from ecuhil.plant.vehicle.car import Car

ECU_IDENTITY = "ecu_identity"


class Plant(NamedTuple):
    car: "Car"
    seed: int
    tyres_kpa: tuple[float, float]  # front and rear, cold


@dataclass(frozen=True)
class SessionRequest:
    outcome: Outcome
    plant: Plant
    can_log: Path | None  # where the traffic goes; a real-time target is always given one
    on_loss: Callable[[str, str], object]  # takes an input that did not reach the ECU, and why


class Connection(Protocol):
    """Making one checks the files. Nothing is touched before `open`."""

    @property
    def identities(self) -> dict[str, str]:
        """Once it is open: for the results, with ECU_IDENTITY among them."""

    @property
    def lines(self) -> "Lines": ...

    @property
    def faults(self) -> int:
        """How many sessions the target itself has made invalid."""

    def open(self) -> None: ...

    def start(self, request: SessionRequest) -> "Session": ...

    def close(self) -> None: ...
