"""Where the cache goes. check.py tries a home that cannot be written to."""

from pathlib import Path

import pytest

from ecugen.errors import InputError
from ecugen.files.resources import cache_folder


def test_a_relative_folder_stays_the_same_for_a_compiler_that_runs_elsewhere(monkeypatch):
    monkeypatch.setenv("ECUPROOF_CACHE", "cache")
    assert cache_folder() == Path.cwd() / "cache"


def test_a_user_without_a_home_is_told_the_remedy(monkeypatch):
    for name in ("ECUPROOF_CACHE", "XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("os.path.expanduser", lambda path: path)  # as when it finds none
    with pytest.raises(InputError, match="Set ECUPROOF_CACHE"):
        cache_folder()
