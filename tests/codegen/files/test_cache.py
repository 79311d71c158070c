"""A damaged entry of the cache is made again, and a full disk leaves none."""

import ctypes
import subprocess
import sys
from dataclasses import replace

import pytest

from ecugen.can.database.dbc import load_dbc
from ecugen.compiler.parse.functions import Parser
from ecugen.ecu import translation
from ecugen.ecu.generate import generate
from ecugen.ecu.loading.compiler_cache import cached
from ecugen.ecu.loading.dataflow import inputs_by_output
from ecugen.ecu.loading.registry import ARBITER, BUILT_IN, interface_of
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from ecugen.functions.common import monitors
from ecugen.toolchain import arm_program, host_library

FILES = {"a.c": "int answer(void) { return 42; }\n", "b.c": "int other(void) { return 1; }\n"}
IMAGE = FILES | {"link.ld": "SECTIONS { .text : { *(.text*) } }"}
DAMAGE = {
    "emptied": lambda data: b"",
    "truncated": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: bytes(len(data)),
    "flipped": lambda data: data.replace(b"*", b"+").replace(b"2", b"3"),  # 42 is *
}


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ECUPROOF_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def spoil(cache, damage):
    files = [path for path in cache.rglob("*") if path.is_file()]
    assert files
    for path in files:
        path.write_bytes(DAMAGE[damage](path.read_bytes()))


def products():
    image = arm_program(IMAGE, "zig", "cortex-m3", "link.ld", "answer")
    return host_library(FILES).read_bytes(), image.read_bytes()


@pytest.mark.parametrize("damage", DAMAGE)
def test_objects_libraries_images_and_translations_are_made_again(cache, damage):
    before = products(), translation.translate([monitors.latch])
    spoil(cache, damage)
    assert (products(), translation.translate([monitors.latch])) == before
    assert ctypes.CDLL(str(host_library(FILES))).answer() == 42


def test_what_is_intact_is_not_made_again(monkeypatch):
    before = products(), translation.translate([monitors.latch])
    monkeypatch.delattr(subprocess, "run")
    monkeypatch.delattr(translation, "compile_functions")
    assert (products(), translation.translate([monitors.latch])) == before


def test_built_in_functions_are_not_parsed_again(monkeypatch):
    vehicle = load_vehicle("m1-sedan")
    first = generate(vehicle)
    monkeypatch.delattr(Parser, "function")
    again = generate(vehicle)
    assert (again.files, again.documents) == (first.files, first.documents)


@pytest.mark.parametrize("function", [*BUILT_IN, ARBITER], ids=lambda function: function.name)
def test_a_built_in_function_has_the_interface_that_parsing_gives(function):
    quick, checked = interface_of(function), interface_of(replace(function))
    assert [*quick.records.items()] == [*checked.records.items()]
    assert quick.flow == inputs_by_output(checked.step)


def test_a_result_follows_the_file_that_was_imported(monkeypatch, tmp_path):
    assert cached("trial", tuple, lambda: 1) == cached("trial", tuple, lambda: 2) == 1
    (other := tmp_path / "monitors.py").write_text("CHANGED = 1")
    monkeypatch.setattr(monitors, "__file__", str(other))
    assert cached("trial", tuple, lambda: 3) == 3


def test_a_translation_follows_a_constant_that_a_program_has_changed(monkeypatch):
    before = translation.translate([monitors.latch])
    monkeypatch.setattr(monitors, "FAULT_SCORE", 12)
    assert translation.translate([monitors.latch]) != before


@pytest.mark.skipif(sys.platform == "win32", reason="It has no limit on the size of files.")
@pytest.mark.parametrize("most_bytes", [0, 100, 1000])
def test_without_room_the_cause_is_named_and_the_next_try_works(most_bytes):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, limits[1]))
    try:
        with pytest.raises(InputError, match=r"File too large.* make room"):
            host_library(FILES)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert ctypes.CDLL(str(host_library(FILES))).answer() == 42


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_dbc_is_parsed_again_only_if_it_or_its_entry_has_changed(
    cache, tmp_path, monkeypatch, damage
):
    text = 'BO_ 9 M: 1 X\n SG_ S : 0|8@1+ (42,0) [0|0] "" X\nBO_ 9 N: 1 X\n'
    (path := tmp_path / "a.dbc").write_text(text)
    first = load_dbc(path)
    spoil(cache, damage)
    assert load_dbc(path) == first
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "cantools.database", None)
        assert load_dbc(path) == first
    assert "b.dbc" in load_dbc(path.rename(tmp_path / "b.dbc")).warnings[0]
    path.write_text(text.replace("42", "43"))
    assert load_dbc(path).messages[0].signals["S"].gain == 43


def test_a_dbc_is_read_where_the_cache_cannot_be_written(cache):
    cache.write_text("")
    assert load_dbc(REFERENCE_MAP.with_suffix(".dbc")).messages
