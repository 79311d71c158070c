"""Copies of the files that a run read, as they were when it read them."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ecuhil.core.results import Results
from ecuhil.results.evidence.file_watch import FileWatch
from ecuhil.results.evidence.store import Store


class Input(NamedTuple):
    path: str
    sha256: str | None  # None if the file changed before it was copied
    copy: str | None
    replayed: bool = False  # of one replay, and not of the whole run: a test may have written it


def changed(path: str) -> str:
    return f"{path} changed while the run was using it. Run again, and leave the file as it is."


def keep_input(store: Store, watch: FileWatch, path: Path, replayed: bool = False) -> Input:
    path = path.resolve()
    if path.is_file():
        sha256, copy = store.add_input(path)
        watch.look(path)
        if watch.versions(path) <= 1:
            return Input(str(path), sha256, copy, replayed)
    return Input(str(path), None, None, replayed)


def keep_inputs_of(results: Results, store: Store, watch: FileWatch) -> list[Input]:
    """Makes the results invalid if one of their inputs is no longer what was read."""
    kept = [keep_input(store, watch, path, replayed=True) for path in results.inputs]
    for test in results.tests:
        test.judgement.invalid += [changed(each.path) for each in kept if not each.sha256]
    return kept


class ProcessInputs:
    """What one process of a test run has read. The main process gathers them all."""

    def __init__(self, store: Store, watch: FileWatch) -> None:
        self.store, self.watch = store, watch
        self.unreported: list[Input] = []
        self._added: set[Path] = set()

    def add(self, paths: Iterable[Path]) -> None:
        """For files that are read once: a later edit does not reach the run."""
        for path in paths:
            if path not in self._added:
                self._added.add(path)
                self.unreported.append(keep_input(self.store, self.watch, path))

    def take(self) -> list[Input]:
        taken, self.unreported = self.unreported, []
        return taken
