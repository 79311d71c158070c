"""Every run of one range, a line each. A resumed search asks for them again, in order."""

import json
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ecugen.errors import InputError
from ecugen.files.atomic_write import writing
from ecuhil.core.rules.operating_range import Point
from ecuhil.runner.explore.trials import Trial

Asked = Sequence[tuple[Point, int]]  # each with its car


class Journal:
    def __init__(self, path: Path, run: Callable[[Asked], Iterator[Trial]]) -> None:
        self._path, self._run, self._read = path, run, 0
        with writing(path):
            path.parent.mkdir(exist_ok=True)
            path.touch()

    def trials(self, asked: Asked) -> Iterator[Trial]:
        """Runs only those that it does not have."""
        with writing(self._path), self._path.open("r+b") as file:
            file.seek(self._read)
            known = 0
            while known < len(asked) and (line := file.readline()).endswith(b"\n"):
                yield self._parsed(line, asked[known])
                self._read, known = self._read + len(line), known + 1
            if known < len(asked):
                file.seek(self._read)
                file.truncate()  # a line that was cut off
                for trial in self._run(asked[known:]):
                    self._read += file.write(json.dumps(vars(trial)).encode() + b"\n")
                    file.flush()
                    yield trial

    def _parsed(self, line: bytes, asked: tuple[Point, int]) -> Trial:
        try:
            trial = Trial(**json.loads(line))
            if (trial.point, trial.car) == asked:
                return trial
        except (ValueError, TypeError):
            pass
        raise InputError(
            f"{self._path} is damaged, or its range has changed. Start afresh, without --resume."
        )
