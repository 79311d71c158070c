"""Which of the collected tests are ours, and which of those run."""

import re
from collections import Counter
from collections.abc import Generator, Iterable
from typing import TypedDict

import pytest

from ecuhil.core.clause import CLAUSE_MARK, EXTRA, clauses_of, id_of, is_range_test
from ecuhil.core.results import told_apart
from ecuhil.runner.plugin.ecu_options import session_settings
from ecuhil.runner.plugin.state import SETTINGS, as_usage_error


class Listed(TypedDict):
    """A test that pytest has seen, in the built-in types that xdist can send."""

    id: str
    clauses: list[str]
    ours: bool
    selected: bool
    long: bool  # so it is left out unless -m asks for it, or -k for a range on a rig
    in_pack: bool


LISTING = pytest.StashKey[dict[str, Listed]]()  # by node id; only after a whole collection
_SEEN = pytest.StashKey[dict[pytest.Item, str]]()  # with its node id, before xdist adds a group
_UNOPENED = pytest.StashKey[dict[pytest.Collector, None]]()  # classes, as an ordered set
_DONE = pytest.StashKey[set[pytest.Item]]()  # in an earlier part of a resumed run


def is_ours(item: pytest.Item) -> bool:
    fixtures = getattr(item, "fixturenames", ())
    return "_ecu_case" in fixtures or item.get_closest_marker(CLAUSE_MARK) is not None


def ids_by_node(items: Iterable[pytest.Item]) -> dict[str, str]:
    return {item.nodeid: id_of(item) for item in items if is_ours(item)}


def plain_id(node: str) -> str:
    """The id of a test that uses nothing of ours."""
    return f"{EXTRA}/{node}"


@pytest.hookimpl(tryfirst=True)
def pytest_collection(session: pytest.Session) -> None:
    config = session.config
    if SETTINGS in config.stash:
        config.stash[_SEEN], config.stash[_UNOPENED] = {}, {}
        # With it, --lf would not open the files that had no failure.
        config.pluginmanager.set_blocked("lfplugin-collskip")


@pytest.hookimpl(wrapper=True, trylast=True)
def pytest_make_collect_report(
    collector: pytest.Collector,
) -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    """Sees each test before a node id or --lf drops it, which no hook is told of."""
    report = yield
    stash = collector.config.stash
    if _SEEN in stash:
        stash[_UNOPENED].pop(collector, None)
        for node in report.result:
            if isinstance(node, pytest.Item):
                stash[_SEEN][node] = node.nodeid
            elif any(isinstance(each, pytest.File) for each in collector.listchain()):
                stash[_UNOPENED][node] = None
    return report


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(
    config: pytest.Config, items: list[pytest.Item]
) -> Generator[None, None, None]:
    ours = {item: id_of(item) for item in items if is_ours(item)}
    for item, id in ours.items():
        item.extra_keyword_matches.add(id)
    _leave_out(config, items, set(filter(_is_too_long, items)))
    yield
    if _SEEN in config.stash:
        kept, done = set(items), config.stash[SETTINGS].done
        uses = Counter(id for item, id in ours.items() if item in kept)
        ids = {i: id if uses[id] == 1 else told_apart(id, i.nodeid) for i, id in ours.items()}
        config.stash[_DONE] = {item for item in items if ids.get(item) in done}
        _leave_out(config, items, config.stash[_DONE])


@pytest.hookimpl(tryfirst=True)
def pytest_collection_finish(session: pytest.Session) -> None:
    """Only now has every plugin had its say on what runs."""
    stash = session.config.stash
    if _DONE not in stash:  # no results are gathered, or the collection was cut off
        return
    from ecuhil.runner.pack_files import pack_with_test

    while stash[_UNOPENED]:  # a node id has passed them by
        collector, _ = stash[_UNOPENED].popitem()
        collector.ihook.pytest_make_collect_report(collector=collector)
    seen, selected = stash[_SEEN], [*session.items, *stash[_DONE]]
    nodes = {seen.get(item, item.nodeid) for item in selected}
    left_out = [item for item, node in seen.items() if node not in nodes]
    stash[LISTING] = {
        item.nodeid: Listed(
            id=id_of(item) if is_ours(item) else plain_id(item.nodeid),
            clauses=clauses_of(item),
            ours=is_ours(item),
            selected=items is selected,
            long=_is_too_long(item),
            in_pack=pack_with_test(item.path) is not None,
        )
        for items in (left_out, selected)
        for item in items
    }


def _is_too_long(item: pytest.Item) -> bool:
    option = item.config.option
    if not is_ours(item):
        return False
    if item.get_closest_marker("long") and not re.search(r"\blong\b", option.markexpr):
        return True
    return _is_range_on_a_rig(item) and "range" not in option.keyword.lower()


def _is_range_on_a_rig(item: pytest.Item) -> bool:
    if not is_range_test(id_of(item)):
        return False
    from ecuhil.runner.pack_files import pack_with_test

    with as_usage_error():
        target = session_settings(item.config).settings.target
    return target.capabilities.real_time and pack_with_test(item.path) is not None


def _leave_out(config: pytest.Config, items: list[pytest.Item], these: set[pytest.Item]) -> None:
    if these:
        config.hook.pytest_deselected(items=[item for item in items if item in these])
        items[:] = [item for item in items if item not in these]
