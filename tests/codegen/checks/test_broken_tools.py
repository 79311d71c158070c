"""A checker that fails in any way must never count as one that found nothing."""

import os
import shutil

import pytest

from ecugen.checks import eva, misra
from ecugen.checks.checkers import NotCheckedError
from tests.codegen.checks.subjects import subject
from tests.support.system_tools import needs

FILES = {"one.c": "#include <stdint.h>\nstatic int32_t one;\n"}
CLEAN_SUMMARY = "echo 'No errors or warnings raised during the analysis. 0 alarms generated'"


@pytest.fixture
def replace_tool(tmp_path, monkeypatch):
    def replace(name, script):
        tool = tmp_path / name
        tool.write_text(f"#!/bin/sh\n{script}\n", encoding="utf-8")
        tool.chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    return replace


@needs("sh")
@pytest.mark.parametrize(
    "script", ["exit 0", CLEAN_SUMMARY, f"{CLEAN_SUMMARY}; exit 1", f"{CLEAN_SUMMARY}; kill $$"]
)
def test_a_broken_frama_c_is_no_pass(script, replace_tool, tmp_path):
    replace_tool("frama-c", script)
    with pytest.raises(NotCheckedError, match="Frama-C"):
        eva.analyse(subject("sampler"), tmp_path / "c")


@needs("cppcheck")
@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("exit 0", "skipped one.c"),
        ("{run}; exit 1", "exited with 1"),
        ("{run}; kill $$", "exited with -15"),
        ("{run}; echo out of memory >&2", "out of memory"),
        ("{run}; echo Bailing out", "Bailing out"),
    ],
)
def test_a_broken_cppcheck_is_no_pass(script, words, replace_tool, tmp_path):
    replace_tool("cppcheck", script.format(run=f'"{shutil.which("cppcheck")}" "$@"'))
    with pytest.raises(NotCheckedError, match=words):
        misra.findings(FILES, tmp_path / "c")


@needs("cppcheck")
@pytest.mark.parametrize("script", ["exit 0", "echo Traceback >&2; exit 1"])
def test_a_broken_add_on_is_no_pass(script, replace_tool, tmp_path):
    for name in ("python3", "python"):  # cppcheck takes the first that answers
        replace_tool(name, f'[ "$1" = --version ] && echo Python 3.11 && exit; {script}')
    with pytest.raises(NotCheckedError, match=r"one\.c"):
        misra.findings(FILES, tmp_path / "c")
