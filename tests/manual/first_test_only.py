"""A pytest plugin that cuts a run short: of the selected tests, only the first one runs."""

import pytest


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    del items[1:]
