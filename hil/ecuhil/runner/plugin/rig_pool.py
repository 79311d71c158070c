"""Shares a run between rigs: one xdist worker drives each."""

from collections.abc import Sequence
from typing import Any

import pytest

from ecugen.errors import InputError
from ecuhil.runner.plugin.ecu_options import WORKER_INPUT
from ecuhil.runner.plugin.state import as_usage_error
from ecuhil.runner.settings import SessionSettings
from ecuhil.targets.registry import ParsedTarget


def check_sharing(targets: Sequence[ParsedTarget]) -> None:
    if len(targets) > 1 and not all(target.capabilities.exclusive for target in targets):
        raise InputError(
            f"Only rigs and boards can share a run, not {', '.join(map(str, targets))}. "
            "Test each simulated target in a run of its own."
        )


def check_workers(targets: Sequence[ParsedTarget], workers: int) -> None:
    if targets[0].capabilities.exclusive and max(workers, 1) != len(targets):
        raise InputError(
            f"One process drives one rig, and this run has {max(workers, 1)} for "
            f"{', '.join(map(str, targets))}. With plain pytest, give -n {len(targets)}; with "
            "`ecuproof test`, leave -n out."
        )


class RigPool:
    """A pytest plugin for the main process. A crashed worker's successor takes over its rig."""

    def __init__(self, session: SessionSettings) -> None:
        check_sharing(targets := session.targets)
        self._session = session
        self._free = list(targets) if len(targets) > 1 else []
        self._taken: dict[object, ParsedTarget] = {}

    def pytest_configure(self, config: pytest.Config) -> None:
        with as_usage_error():
            check_workers(self._session.targets, len(config.getoption("tx", None) or ()))

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        if self._free:
            self._taken[node] = target = self._free.pop(0)
            node.workerinput[WORKER_INPUT] = self._session.on(target).to_data()

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        if node in self._taken:
            self._free.append(self._taken.pop(node))
