"""Runs asammdf in a process of its own.

On a damaged file it can loop for ever, fill the memory or crash in C. Here that ends only the
worker, and becomes a message.
"""

import atexit
import faulthandler
import importlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from ecugen.errors import InputError

T = TypeVar("T")

# What one step of a job may take: this much, and more for each byte of the file.
_TIMEOUT_S, _TIMEOUT_S_PER_BYTE = 30.0, 1e-6
_MEMORY, _MEMORY_PER_BYTE = 2 << 30, 10

_idle: list[subprocess.Popen[bytes]] = []  # kept, since the import takes a second


def in_worker(job: Callable[..., Iterator[T]], path: Path, *arguments: object) -> Iterator[T]:
    """What `job(path, *arguments)` yields."""
    if not find_spec("asammdf"):
        raise InputError(
            f"{path}: this is an MDF (MF4) file, which needs an extra. "
            'Install it with: pip install "ecuproof[mf4]"'
        )
    worker = _idle.pop() if _idle else _start()
    assert worker.stdin and worker.stdout
    size = path.stat().st_size
    limits = _TIMEOUT_S + _TIMEOUT_S_PER_BYTE * size, _MEMORY + _MEMORY_PER_BYTE * size
    try:
        pickle.dump((job, (path, *arguments), Path.cwd(), *limits), worker.stdin)
        worker.stdin.flush()
        while isinstance(answer := pickle.load(worker.stdout), tuple):
            yield answer[0]
        _idle.append(worker)
    except (EOFError, OSError, pickle.UnpicklingError):
        answer = _damaged(path, "asammdf crashed on it, or did not finish")
    finally:
        if worker not in _idle:
            _stop(worker)
    if answer is not None:
        raise InputError(answer)


def _damaged(path: Path, cause: str) -> str:
    return (
        f"{path}: the MDF file is damaged or cut off ({cause}). "
        "Copy it again, or export it again from the logger's software."
    )


def _start() -> subprocess.Popen[bytes]:
    search_path = os.pathsep.join(filter(None, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
    )


def _stop(worker: subprocess.Popen[bytes]) -> None:
    worker.kill()
    worker.communicate()


@atexit.register
def _stop_idle() -> None:
    while _idle:
        _stop(_idle.pop())


def _serve() -> None:
    """Answers with a tuple for each item, then with None or a message."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # asammdf prints
    with suppress(ImportError):  # before the clock runs; a job that needs it will say so
        importlib.import_module("asammdf")
    while True:
        job, arguments, folder, timeout_s, memory = pickle.load(sys.stdin.buffer)
        os.chdir(folder)
        _limit_memory(memory)
        items, answer = job(*arguments), ()
        while isinstance(answer, tuple):
            faulthandler.dump_traceback_later(timeout_s, exit=True)
            answer = _next_answer(items, arguments[0])
            faulthandler.cancel_dump_traceback_later()
            pickle.dump(answer, answers)
            answers.flush()


def _next_answer(items: Iterator[object], path: Path) -> Any:
    try:
        return (next(items),)
    except StopIteration:
        return None
    except InputError as error:
        return str(error)
    except ImportError as error:
        return f'{path}: asammdf does not load ({error}). Install "ecuproof[mf4]" again.'
    except Exception as error:  # asammdf lets errors of every kind through
        return _damaged(path, f"{type(error).__name__}: {error!s:.120}")


def _limit_memory(size: int) -> None:
    if sys.platform == "linux":
        import resource

        with suppress(ValueError):  # the system's own limit is lower
            resource.setrlimit(
                resource.RLIMIT_DATA, (size, resource.getrlimit(resource.RLIMIT_DATA)[1])
            )


if __name__ == "__main__":
    _serve()
