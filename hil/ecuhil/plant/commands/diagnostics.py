"""A UDS tester on the bench's own clock. udsoncan and can-isotp speak the protocols."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import isotp
from udsoncan import AsciiCodec, exceptions
from udsoncan.client import Client
from udsoncan.connections import BaseConnection

from ecugen.function import TICK_MS
from ecuhil.core.ecu import TargetError
from ecuhil.plant.can.tester import Tester

_SOFTWARE_VERSION = 0xF195
_HARD_RESET = 1
_ANY_STATUS = 0xFF
_PATIENCE_TICKS = 1000 // TICK_MS
_RESTART_S = 0.5
# The libraries' own timeouts run on the wall clock, which means nothing here.
_NEVER_S = 86_400


class CodeStatus(NamedTuple):
    present: bool
    stored: bool


class _Connection(BaseConnection):
    def __init__(self, tester: Tester, wait: Callable[[float], object]) -> None:
        super().__init__()
        self._tester, self._wait = tester, wait
        ours, modes = tester.address, isotp.AddressingMode
        mode = modes.Normal_29bits if ours.extended else modes.Normal_11bits
        timeouts = ("rx_flowcontrol_timeout", "rx_consecutive_frame_timeout")
        self._layer = isotp.TransportLayerLogic(
            rxfn=self._frame_in,
            txfn=lambda message: tester.send(bytes(message.data)),
            address=isotp.Address(mode, txid=ours.request_id, rxid=ours.response_id),
            params={"tx_padding": 0xCC} | dict.fromkeys(timeouts, _NEVER_S * 1000),
        )

    def _frame_in(self, timeout: float) -> isotp.CanMessage | None:
        address, data = self._tester.address, self._tester.receive()
        if data is None:
            return None
        return isotp.CanMessage(address.response_id, len(data), data, address.extended)

    def specific_send(self, payload: bytes, timeout: float | None = None) -> None:
        self._layer.send(payload)

    def specific_wait_frame(self, timeout: float | None = None) -> bytes:
        self._layer.process()
        for _ in range(_PATIENCE_TICKS):
            self._wait(TICK_MS / 1000)
            self._layer.process()
            if (payload := self._layer.recv()) is not None:
                return bytes(payload)
        raise exceptions.TimeoutException

    def empty_rxqueue(self) -> None:
        while self._tester.receive() is not None:
            pass
        self._layer.reset()

    def open(self) -> BaseConnection:
        return self

    def close(self) -> None:
        """There is nothing to let go of."""

    def is_open(self) -> bool:
        return True


class Diagnostics:
    """Each request takes simulated time, and needs the ignition."""

    def __init__(
        self, tester: Tester, wait: Callable[[float], object], bulb_check_s: float = 0.0
    ) -> None:
        self._wait, self._bulb_check_s = wait, bulb_check_s
        self.client = Client(_Connection(tester, wait))
        self.client.set_configs(
            {
                "request_timeout": _NEVER_S,
                "p2_timeout": _NEVER_S,
                "p2_star_timeout": _NEVER_S,
                "use_server_timing": False,
                "data_identifiers": {_SOFTWARE_VERSION: _Text()},
            }
        )

    def identity(self) -> str:
        with _asking("its identity"):
            return str(self.client.read_data_by_identifier_first(_SOFTWARE_VERSION))

    def fault_codes(self) -> dict[int, CodeStatus]:
        with _asking("its fault codes"):
            response = self.client.get_dtc_by_status_mask(_ANY_STATUS)
        assert response is not None
        return {
            dtc.id: CodeStatus(dtc.status.test_failed, dtc.status.confirmed)
            for dtc in response.service_data.dtcs
        }

    def clear_fault_codes(self) -> None:
        with _asking("clearing its fault codes"):
            self.client.clear_dtc()

    def reset(self) -> None:
        with _asking("a reset"):
            self.client.ecu_reset(_HARD_RESET)
        self._wait(_RESTART_S + self._bulb_check_s)  # which a check would take for a warning


class _Text(AsciiCodec):
    """As long as the ECU makes it."""

    def __init__(self) -> None:
        super().__init__(0)

    def decode(self, string_bin: bytes) -> str:
        return string_bin.decode("ascii", "replace")

    def __len__(self) -> int:
        raise self.ReadAllRemainingData


@contextmanager
def _asking(what: str) -> Iterator[None]:
    try:
        yield
    except exceptions.TimeoutException:
        raise TargetError(f"The ECU did not answer the request for {what}.") from None
    except (
        exceptions.NegativeResponseException,
        exceptions.InvalidResponseException,
        exceptions.UnexpectedResponseException,
    ) as error:
        raise TargetError(f"The ECU did not grant the request for {what}: {error}") from None
