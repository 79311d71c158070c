"""A pytest plugin that keeps pytest out of result folders, which may be a stranger's."""

import os
from glob import glob
from pathlib import Path

import pytest

from ecuhil.results.evidence.out_folder import RUN
from ecuhil.results.evidence.store import EVIDENCE


class _NotEntered(pytest.File):
    """No Directory, since pytest imports the conftest.py of one before it collects it."""

    def collect(self) -> list[pytest.Item]:
        """Tests that a user keeps beside their results must not vanish from a run in silence."""
        for file in self.path.rglob("*.py"):
            if not any(map(_is_evidence, file.parents)):
                raise self.CollectError(_refusal(self.path, file))
        return []


@pytest.hookimpl(tryfirst=True)
def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    """Before it collects, pytest imports test*/conftest.py in each folder that it starts from."""
    starts = _starts(early_config)
    for file in (file for start in starts for file in start.glob("test*/conftest.py")):
        is_named = any(start.is_relative_to(file.parent) for start in starts)
        if _holds_results(file.parent) and not is_named:
            raise pytest.UsageError(_refusal(file.parent, file))


@pytest.hookimpl(tryfirst=True)
def pytest_ignore_collect(collection_path: Path) -> bool | None:
    return _is_evidence(collection_path) or None


@pytest.hookimpl(tryfirst=True)
def pytest_collect_directory(path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if _holds_results(path) and not parent.session.isinitpath(path, with_parents=True):
        return _NotEntered.from_parent(parent, path=path)
    return None


def _starts(config: pytest.Config) -> list[Path]:
    here, words = config.invocation_params.dir, config.known_args_namespace.file_or_dir
    if not words and here == config.rootpath:
        patterns = config.getini("testpaths")  # which may be absolute, unlike those of Path.glob
        words = [path for each in patterns for path in glob(each, recursive=True)]  # noqa: PTH207
    named = (here / word.partition("::")[0] for word in words)
    return [path.resolve() for path in filter(os.path.exists, named)] or [here]


def _holds_results(folder: Path) -> bool:
    return os.path.lexists(folder / RUN)


def _is_evidence(path: Path) -> bool:
    return path.name == EVIDENCE and _holds_results(path.parent)


def _refusal(folder: Path, file: Path) -> str:
    return (
        f"{folder} is a result folder of ecuproof, so {file.relative_to(folder)} in it is not run. "
        "If that file is yours, name the folder to pytest, or keep the results elsewhere. "
        "If not, remove it."
    )
