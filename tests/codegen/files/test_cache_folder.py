"""Where the cache goes. check.py tries a home that cannot be written to."""

import sys
from pathlib import Path

import pytest

from ecugen.errors import InputError
from ecugen.files.resources import cache_folder


def test_a_relative_folder_stays_the_same_for_a_compiler_that_runs_elsewhere(monkeypatch):
    monkeypatch.setenv("ECUPROOF_CACHE", "cache")
    assert cache_folder() == Path.cwd() / "cache"


@pytest.mark.skipif(sys.platform == "win32", reason="It has no XDG variables.")
def test_without_our_variable_the_user_s_cache_folder_is_used(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.delenv("ECUPROOF_CACHE", raising=False)
    assert cache_folder() == tmp_path / "ecuproof"


@pytest.mark.skipif(sys.platform == "win32", reason="Every user has a profile there.")
def test_a_user_without_a_home_is_told_the_remedy(monkeypatch):
    for name in ("ECUPROOF_CACHE", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)  # a user number without an account
    with pytest.raises(InputError, match="Set ECUPROOF_CACHE"):
        cache_folder()
