"""Calls from the test's process into the pacer's."""

import itertools
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, NamedTuple

from ecuhil.core.ecu import TargetError

Route = tuple[str | int, ...]  # attributes and indices, from the pacer on
END: Route = ("end",)  # cuts short whatever is under way

_GLANCE_S = 0.005
_PARTING_S = 5.0
_START = "from ecuhil.targets.rig.pacer import main; main()"


class Call(NamedTuple):
    path: Route
    args: tuple[Any, ...] = ()
    kwargs: dict[str, Any] | None = None


class Handle(NamedTuple):
    """Stands for an object that stays in the pacer."""

    kind: type
    path: Route


class Reply(NamedTuple):
    number: int
    first_tick: int
    last_tick: int
    result: Any
    error: Exception | None
    losses: dict[str, str]  # the stimuli of this test that never reached the ECU, by input


def read_all(pipe: IO[bytes], take: Callable[[Any], None]) -> None:
    with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError):
        while True:
            take(pickle.load(pipe))


class PacerProcess:
    def __init__(self) -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
        )
        assert process.stdin and process.stdout
        self._calls, self._answers = process.stdin, process.stdout
        self._replies: SimpleQueue[Reply] = SimpleQueue()
        self._reader = threading.Thread(
            target=read_all, args=(process.stdout, self._replies.put), daemon=True
        )
        self._reader.start()
        self._numbers = itertools.count()

    @property
    def alive(self) -> bool:
        return self._reader.is_alive()

    def submit(self, call: Call) -> int:
        """Calls are carried out in turn."""
        number = next(self._numbers)
        packet = pickle.dumps((number, call.path == END, pickle.dumps(call)))
        with suppress(OSError):  # `reply` reports a dead pacer
            self._calls.write(packet)
            self._calls.flush()
        return number

    def reply(self, number: int, waited: Callable[[float], None]) -> Reply:
        """`waited` is called at each poll with how late this process woke. It may raise."""
        reply, glanced = None, time.perf_counter()
        while reply is None or reply.number != number:  # others are of calls that were given up
            alive = self.alive
            try:
                reply = self._replies.get(timeout=_GLANCE_S)
            except Empty:
                if not alive:
                    raise TargetError("The process that runs the plant has died.") from None
            before, glanced = glanced, time.perf_counter()
            waited(glanced - before - _GLANCE_S)
        return reply

    def ask(self, name: str, *args: Any, patience_s: float = 600.0) -> Any:
        """Calls a method of the pacer itself."""
        deadline = time.perf_counter() + patience_s

        def waited(overslept_s: float) -> None:
            nonlocal deadline
            deadline += max(overslept_s, 0.0)
            if time.perf_counter() > deadline:
                self._process.kill()
                self._reader.join()
                raise TargetError("The process that runs the plant hung, maybe in a CAN driver.")

        reply = self.reply(self.submit(Call((name,), args)), waited)
        if reply.error:
            raise reply.error
        return reply.result

    def close(self) -> None:
        """The pacer switches the ECU off and closes its ports."""
        with suppress(OSError):
            self._calls.close()
        try:
            self._process.wait(_PARTING_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._reader.join()
        self._answers.close()
