"""A pytest plugin that collects the suite of each installed pack.

They do not go to pytest as paths. It would load every conftest.py above the place where a pack is
installed, and give two packs' test_extra.py the same node id and module name.
"""

from collections.abc import Generator, Iterable
from pathlib import Path
from types import ModuleType

import pytest

from ecugen.errors import InputError
from ecuhil.core.clause import EXTRA, id_of
from ecuhil.core.rules.pack import Pack
from ecuhil.core.rules.registry import packs
from ecuhil.runner.pack_files import import_from_suite, pack_with_test
from ecuhil.runner.plugin.state import as_usage_error

NODE_PREFIX = "pack:"


class PackSuite(pytest.Collector):
    """The test_*.py files in its folder and below, with the fixtures of its conftest.py."""

    pack: Pack

    def collect(self) -> Iterable[pytest.Collector]:
        self.add_marker(pytest.mark.usefixtures("bench"))  # so that each test has an outcome
        if (conftest := self.path / "conftest.py").is_file():
            fixtures = import_from_suite(self.pack, conftest)
            self.session._fixturemanager.parsefactories(holder=fixtures, node=self)
        if not (files := sorted(self.path.rglob("test_*.py"))):
            raise self.CollectError(f"Its suite, {self.path}, has no test_*.py.")
        for file in files:
            nodeid = f"{self.nodeid}/{file.relative_to(self.path).as_posix()}"
            yield _SuiteFile.from_parent(self, path=file, nodeid=nodeid)


class _SuiteFile(pytest.Module):
    """The user's python_functions and python_classes do not hide a pack's tests."""

    parent: PackSuite

    def _getobj(self) -> ModuleType:
        return import_from_suite(self.parent.pack, self.path)

    def funcnamefilter(self, name: str) -> bool:
        return name.startswith("test")

    def classnamefilter(self, name: str) -> bool:
        return name.startswith("Test")


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(
    collector: pytest.Collector,
) -> Generator[None, pytest.CollectReport, pytest.CollectReport]:
    report = yield
    if isinstance(collector, pytest.Session):
        report.result[:0] = [_suite_of(pack, collector) for pack in packs().values()]
    return report


def _suite_of(pack: Pack, session: pytest.Session) -> PackSuite:
    nodeid = NODE_PREFIX + pack.name
    suite = PackSuite.from_parent(session, name=pack.name, path=pack.suite, nodeid=nodeid)
    suite.pack = pack
    return suite


@pytest.hookimpl(tryfirst=True)
def pytest_ignore_collect(collection_path: Path) -> bool | None:
    """A pack's author may keep its suite among their own tests. It is to run once."""
    return bool(pack_with_test(collection_path)) or None


def pytest_itemcollected(item: pytest.Item) -> None:
    """The report gives a test to the pack that its id names."""
    if suite := item.getparent(PackSuite):
        name, id = suite.pack.name, id_of(item)
        if id.partition("/")[0] not in (name, EXTRA):
            with as_usage_error():
                raise InputError(
                    f"{item.path}: {item.name} is in the suite of the pack '{name}', but has the "
                    f"id {id}. Start its id with {name}/ or {EXTRA}/."
                )
