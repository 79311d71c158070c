"""Lets a rig's plant, which has a process of its own, call a function in the test's process.

The function stays where its variables are, and the plant never waits for it.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Client, Listener
from typing import Any

from ecugen.errors import InputError

_LOOK_S = 0.05


class RemoteFunction:
    """The plant's end. It is sent there, and connects as it arrives."""

    def __init__(self, address: Any, key: bytes, patience_s: float) -> None:
        self._address, self._key, self.patience_s = address, key, patience_s

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._connection = Client(self._address, authkey=self._key)

    def ask(self, arguments: list[float]) -> None:
        with suppress(OSError):  # the answer will not come
            self._connection.send(arguments)

    def answer(self, wait_s: float = 0.0) -> Any:
        """None until it has come. Raises InputError if the function has raised anything."""
        with suppress(OSError, EOFError):
            if self._connection.poll(wait_s):
                value, error = self._connection.recv()
                if error:
                    raise InputError(error)
                return value
        return None


@contextmanager
def offered(function: Callable[..., object], patience_s: float) -> Iterator[RemoteFunction]:
    """A thread answers for as long as the block lasts. `function` never returns None."""
    key, over = os.urandom(32), threading.Event()

    def serve() -> None:
        with suppress(OSError, EOFError), listener.accept() as connection:
            while not over.is_set():
                if connection.poll(_LOOK_S):
                    connection.send(_outcome(function, connection.recv()))

    with Listener(authkey=key) as listener:
        threading.Thread(target=serve, daemon=True).start()
        try:
            yield RemoteFunction(listener.address, key, patience_s)
        finally:
            over.set()


def _outcome(function: Callable[..., object], arguments: list[float]) -> tuple[object, str]:
    try:
        return function(*arguments), ""
    except InputError as error:
        return None, str(error)
    except BaseException as error:  # pytest.fail raises no Exception
        return None, f"The function raised {type(error).__name__}: {error}"
