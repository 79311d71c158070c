"""What the plugin's modules share in one process, kept in pytest's stash."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING, TypeVar

import pytest

from ecugen.errors import InputError
from ecuhil.results.evidence.file_watch import FileWatch, watching_files

if TYPE_CHECKING:
    from ecuhil.results.evidence.inputs import ProcessInputs
    from ecuhil.runner.run_context import RunContext
    from ecuhil.runner.settings import SessionSettings

SETTINGS: pytest.StashKey[SessionSettings] = pytest.StashKey()
CONTEXT: pytest.StashKey[RunContext] = pytest.StashKey()  # the built ECU
INPUTS: pytest.StashKey[ProcessInputs] = pytest.StashKey()  # only with a result folder
_WATCH = pytest.StashKey[FileWatch]()
T = TypeVar("T")


def for_the_session(config: pytest.Config, context: AbstractContextManager[T]) -> T:
    held = ExitStack()
    config.add_cleanup(held.close)
    return held.enter_context(context)


def file_watch(config: pytest.Config) -> FileWatch:
    """It sees the files that are read from the first call on."""
    if _WATCH not in config.stash:
        config.stash[_WATCH] = for_the_session(config, watching_files())
    return config.stash[_WATCH]


@contextmanager
def as_usage_error() -> Iterator[None]:
    """pytest then prints the message alone, and stops."""
    try:
        yield
    except InputError as error:
        raise pytest.UsageError(str(error)) from error
