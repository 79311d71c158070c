"""A result folder inside a project runs no code, and hides none of the project's tests."""

import subprocess
import sys
from pathlib import Path

import pytest

from ecugen.toolchain import write_files
from ecuhil.results.evidence.store import Store

CODE = "open('ran', 'w').close()\ndef test_theirs(): pass"


@pytest.fixture(autouse=True)
def _project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files({"pytest.ini": "[pytest]", "test_mine.py": "def test_mine(): pass"}, tmp_path)


def result_folder(folder, *code):
    for name, text in {"evidence/run.json": "{}", **dict.fromkeys(code, CODE)}.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text)


def run_pytest(*arguments):
    command = [sys.executable, "-m", "pytest", "-q", *arguments]
    run = subprocess.run(command, capture_output=True, text=True)
    return run.returncode, run.stdout + run.stderr, Path("ran").exists()


def test_a_copy_keeps_only_an_ending_of_data(tmp_path):
    endings = {}
    for name in ("a_test.py", "a.PY", "a.pth", "a.txt", "a.so", "pytest.ini", "a.dbc", "a.log.gz"):
        Path(name).touch()
        endings[name] = Path(Store(tmp_path / "out").add_input(Path(name))[1]).suffix
    assert {name for name in endings if endings[name] != ".copy"} == {"a.dbc", "a.log.gz"}


@pytest.mark.parametrize("folder", ["delivery", "results/earlier/1", "test-results", "."])
def test_the_evidence_is_not_entered(folder):
    result_folder(folder, "evidence/inputs/5-brake_test.py", "evidence/conftest.py")
    status, said, ran = run_pytest()
    assert (status, "1 passed" in said, ran) == (0, True, False)


@pytest.mark.parametrize(
    ("folder", "name"),
    [("delivery", "conftest.py"), ("delivery", "a/test_a.py"), ("test-results", "conftest.py")],
)
def test_other_python_in_it_is_an_error_unless_the_folder_is_named(folder, name):
    result_folder(folder, name)
    status, said, ran = run_pytest()
    assert (status in (2, 4), f"{name} in it is not run" in said, ran) == (True, True, False)
    assert run_pytest("test_mine.py")[::2] == (0, False)
    assert run_pytest("test_mine.py", folder)[::2] == (0, True)
