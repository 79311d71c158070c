"""Shares a run between rigs: one xdist worker drives each."""

from collections.abc import Sequence
from typing import Any

import pytest

from ecugen.errors import InputError
from ecuhil.runner.settings import WORKERS_TARGET, is_equipment


def check_sharing(targets: Sequence[str]) -> None:
    if len(targets) > 1 and not all(map(is_equipment, targets)):
        raise InputError(
            f"Only rigs and boards can share a run, not {', '.join(targets)}. "
            "Test each simulated target in a run of its own."
        )


class Sharing:
    """A pytest plugin for the main process. A crashed worker's successor takes over its rig."""

    def __init__(self, targets: Sequence[str], workers: int) -> None:
        check_sharing(targets)
        if is_equipment(targets[0]) and max(workers, 1) != len(targets):
            raise InputError(
                f"One process drives one rig, and this run has {max(workers, 1)} for "
                f"{', '.join(targets)}. With plain pytest, give -n {len(targets)}; with "
                "`ecuproof test`, leave -n out."
            )
        self._free = list(targets) if len(targets) > 1 else []

    @pytest.hookimpl(optionalhook=True)
    def pytest_configure_node(self, node: Any) -> None:
        if self._free:
            node.workerinput[WORKERS_TARGET] = self._free.pop(0)

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any) -> None:
        if target := node.workerinput.pop(WORKERS_TARGET, None):
            self._free.append(target)
