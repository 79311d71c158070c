"""Which of the collected tests are ours, and which of those run."""

import re
from collections import Counter
from collections.abc import Generator, Iterable

import pytest

from ecuhil.core.clause import CLAUSE_MARK, clauses_of, id_of
from ecuhil.runner.plugin.state import SETTINGS

# The clauses of the tests that -k and its kin left out, by id.
UNSELECTED = pytest.StashKey[dict[str, list[str]]]()


def is_ours(item: pytest.Item) -> bool:
    fixtures = getattr(item, "fixturenames", ())
    return "_ecu_case" in fixtures or item.get_closest_marker(CLAUSE_MARK) is not None


def ids_by_node(items: Iterable[pytest.Item]) -> dict[str, str]:
    return {item.nodeid: id_of(item) for item in items if is_ours(item)}


def told_apart(id: str, node: str) -> str:
    """The id of a test that shares its own with another."""
    return f"{id} ({node})"


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(
    config: pytest.Config, items: list[pytest.Item]
) -> Generator[None, None, None]:
    ours = {item: id_of(item) for item in items if is_ours(item)}
    for item, id in ours.items():
        item.extra_keyword_matches.add(id)
    long = set()
    if not re.search(r"\blong\b", config.option.markexpr):
        long = {item for item in ours if item.get_closest_marker("long")}
    _leave_out(config, items, long)
    yield
    kept, unselected = set(items), config.stash.setdefault(UNSELECTED, {})
    for item, id in ours.items():
        if item not in kept and item not in long:
            unselected[id] = [*dict.fromkeys([*unselected.get(id, ()), *clauses_of(item)])]
    if SETTINGS in config.stash and (done := config.stash[SETTINGS].done):
        uses = Counter(id for item, id in ours.items() if item in kept)
        ids = {i: id if uses[id] == 1 else told_apart(id, i.nodeid) for i, id in ours.items()}
        _leave_out(config, items, {item for item in items if ids.get(item) in done})


def _leave_out(config: pytest.Config, items: list[pytest.Item], these: set[pytest.Item]) -> None:
    if these:
        config.hook.pytest_deselected(items=[item for item in items if item in these])
        items[:] = [item for item in items if item not in these]
