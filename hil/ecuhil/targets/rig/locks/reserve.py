"""Keeps a rig to one run. The locks are on its ports, so a second rig file is no way round them."""

import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ecuhil.core.ecu import TargetError
from ecuhil.targets.rig.file import RigFile
from ecuhil.targets.rig.locks.labgrid import acquired

_RESERVED = "ECUPROOF_RESERVED"  # tells a run's workers which rigs are theirs already


@contextmanager
def reserved(path: Path, rig: RigFile) -> Iterator[None]:
    """For this process and its children. However it ends, the system lets go of the locks."""
    ours, key = os.environ.get(_RESERVED, ""), _digest(repr(_ports(rig)))
    if key in ours.split():
        yield
        return
    with _locked(path, rig, "run", rig.wait_s), ExitStack() as stack:
        if rig.labgrid:
            stack.enter_context(acquired(rig.labgrid.coordinator, rig.labgrid.place, rig.wait_s))
        os.environ[_RESERVED] = f"{ours} {key}"
        try:
            yield
        finally:
            os.environ[_RESERVED] = os.environ[_RESERVED].replace(f" {key}", "")


@contextmanager
def driven(path: Path, rig: RigFile) -> Iterator[None]:
    """For the one process that has the ports open, which may outlive a run that was killed."""
    with reserved(path, rig), _locked(path, rig, "driver", rig.wait_s):
        yield


@contextmanager
def _locked(path: Path, rig: RigFile, role: str, wait_s: float) -> Iterator[None]:
    with ExitStack() as stack:
        for port in _ports(rig):
            try:
                lock = FileLock(_folder() / f"{_digest(port)}.{role}", wait_s, mode=0o666)
                stack.enter_context(lock)
            except Timeout:
                raise TargetError(
                    f"{path}: another run has {port}. Let it end, or give the rig file a wait_s."
                ) from None
            except OSError as error:
                raise TargetError(
                    f"{path}: the rig cannot be locked: {error}. Let every user write there."
                ) from None
        yield


def _ports(rig: RigFile) -> list[str]:
    """Sorted, so that no two runs wait for each other."""
    serial = [str(port.channel) for port in rig.can.values() if port.interface == "slcan"]
    others = [str(port) for port in rig.can.values() if port.interface != "slcan"]
    return sorted({*map(device_of, serial + ([rig.io.port] if rig.io else [])), *others})


def device_of(port: str) -> str:
    """One name for a serial port, however it is written."""
    if "://" in port:
        return port.lower().partition("?")[0].replace("//localhost:", "//127.0.0.1:")
    name = port.partition("@")[0]  # slcan takes a baud rate there
    return name.upper() if os.name == "nt" else os.path.realpath(name)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def _folder() -> Path:
    """The same for every user and job, which TMPDIR is not."""
    shared = os.environ.get("PROGRAMDATA") if os.name == "nt" else "/tmp"
    folder = Path(shared or tempfile.gettempdir(), "ecuproof-rigs")
    with suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)
    return folder
