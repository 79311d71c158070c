"""What is compiled is kept, and the plant runs even where nothing can be."""

import subprocess

import pytest

from ecuhil.plant import compiled
from ecuhil.plant.compiled import entry, kernel, sources_key


@kernel
def answer(x: int) -> int:
    return x + 42


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ECUPROOF_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_it_is_translated_and_compiled_once_and_again_after_damage(cache, monkeypatch):
    assert entry(answer)(0) == 42
    for path in cache.rglob("*.*"):
        damaged = path.read_bytes().replace(b"42", b"43") + b" "
        path.unlink()  # the library is in use
        path.write_bytes(damaged)
    assert entry(answer)(1) == 43
    monkeypatch.delattr(subprocess, "run")
    monkeypatch.delattr(compiled, "translate")
    assert entry(answer)(2) == 44


def test_without_a_place_for_the_cache_it_still_runs(cache):
    cache.touch()
    assert entry(answer)(0) == 42


def test_a_change_in_any_source_file_changes_the_key(tmp_path):
    def key(name, text):
        (tmp_path / name / "can").mkdir(parents=True)
        (tmp_path / name / "loop.py").write_text("a = 1")
        (tmp_path / name / "can" / "wire.py").write_text(text)
        return sources_key(tmp_path / name)

    assert key("first", "b = 1") == key("same", "b = 1") != key("other", "b = 2")
