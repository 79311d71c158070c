"""Runs the program that speaks a route's protocol."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from ecuhil.core.ecu import TargetError
from ecuhil.flashing.built import BINARY, Built

INCOMPLETE = "The board may hold an incomplete program: flash it again before you use it."
PROTECTED = (
    "The chip's flash may be protected. ecuproof does not lift a protection, as lifting the "
    "read protection erases the stored records. STM32CubeProgrammer can."
)
_TIMEOUT_S = 300  # the largest image at the lowest baud rate takes half of it
_LINES_SHOWN = 8


@dataclass(frozen=True)
class Run:
    tool: str
    succeeded: bool
    output: str

    def failure(self, problem: str, remedies: Mapping[str, str], otherwise: str) -> TargetError:
        """`remedies` are by the tool's words, and the first that it has said counts."""
        said = self.output.lower()
        remedy = next((remedies[words] for words in remedies if words.lower() in said), otherwise)
        lines = [line for line in self.output.splitlines() if line.strip()][-_LINES_SHOWN:]
        return TargetError("\n    ".join([f"{problem} {remedy}\n{self.tool} said:", *lines]))


@contextmanager
def workplace(built: Built) -> Iterator[Path]:
    """A folder with the checked bytes under a plain name, which no tool can misread."""
    with tempfile.TemporaryDirectory(prefix="ecuproof-flash-") as folder:
        (Path(folder) / BINARY).write_bytes(built.binary)
        yield Path(folder)


def run_tool(tool: str, arguments: Sequence[str], folder: Path) -> Run:
    program = shutil.which(tool)
    if program is None:
        raise TargetError(
            f"{tool} is not on the PATH. Install it (Debian and Ubuntu: `sudo apt install {tool}`; "
            f"macOS: `brew install {tool}`; Windows: unpack a release and add it to the PATH)."
        )
    try:
        done = subprocess.run(
            [Path(program).absolute(), *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            timeout=_TIMEOUT_S,
        )
    except OSError as error:
        raise TargetError(f"{program}: {error.strerror}. Install {tool} again.") from None
    except subprocess.TimeoutExpired:
        raise TargetError(
            f"{tool} did not end within {_TIMEOUT_S} s. Plug the board in again. {INCOMPLETE}"
        ) from None
    return Run(tool, done.returncode == 0, done.stdout)
