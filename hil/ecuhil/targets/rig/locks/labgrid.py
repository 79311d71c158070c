"""Reserves a rack that several hosts share, through labgrid's own client.

Run as a program, it waits for the end of its input and then releases a place. So the place comes
free even when the run is killed.
"""

import os
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import sysconfig
import time
from collections.abc import Iterator
from contextlib import contextmanager

_ANSWER_S, _RETRY_S = 60.0, 2.0
_BUSY = ("already acquired", "was not reserved for")
_NOTHING_HELD = ("is not acquired", "matches nothing")


@contextmanager
def acquired(coordinator: str, place: str, wait_s: float) -> Iterator[None]:
    from ecugen.errors import InputError
    from ecuhil.core.ecu import TargetError

    paths = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    if not (program := shutil.which("labgrid-client", path=paths)):
        raise InputError("The rig has [labgrid], so install ecuproof with its extra `labgrid`.")
    client = [program, f"--coordinator={coordinator}", f"--place={place}"]
    # A name of its own, so that it can never release another run's reservation.
    owner = {"LG_HOSTNAME": socket.gethostname(), "LG_USERNAME": f"ecuproof-{secrets.token_hex(4)}"}
    environment = {k: v for k, v in os.environ.items() if not k.startswith("LG_")} | owner
    release = [sys.executable, "-I", __file__, *client, "release-from", "/".join(owner.values())]
    deadline = time.monotonic() + wait_s
    releaser = subprocess.Popen(
        release, stdin=subprocess.PIPE, env=environment, start_new_session=True
    )
    try:
        # The client takes any part of a name, so rack-1 could get us rack-10.
        while complaint := _ask([*client, "acquire"], environment, f"acquired place {place}"):
            if not any(words in complaint for words in _BUSY):
                raise TargetError(
                    f"labgrid did not give {place}: {complaint} Check that {coordinator} is the "
                    "coordinator, and that `labgrid-client places` lists the place."
                )
            if time.monotonic() >= deadline:
                raise TargetError(
                    f"labgrid: {complaint.partition('. ')[0]}. Wait for it, or raise wait_s."
                )
            time.sleep(_RETRY_S)
        yield
    finally:
        releaser.communicate()


def _ask(command: list[str], environment: dict[str, str] | None = None, wanted: str = "") -> str:
    """The client's complaint, if any."""
    try:
        done = subprocess.run(
            command, env=environment, capture_output=True, errors="replace", timeout=_ANSWER_S
        )
    except subprocess.TimeoutExpired:
        return "It got no answer."
    if wanted and not done.returncode and wanted not in done.stdout.splitlines():
        return f"It {done.stdout.strip()}. Give the place's whole name."
    last = done.stderr.strip().rpartition("\n")[2].removeprefix("labgrid-client: error: ")
    return f"{last.rstrip('.')}." if done.returncode else ""


if __name__ == "__main__":
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    sys.stdin.read()
    if (left := _ask(sys.argv[1:])) and not any(words in left for words in _NOTHING_HELD):
        print(f"labgrid may not have released the place: {left}", file=sys.stderr)
