"""A run names its project's commit, and starts nothing that the repository names."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome, Results
from ecuhil.results.evidence.folder import keep_results
from ecuhil.results.evidence.source_revision import source_revision

SHEET = Path("sheet.toml")


def git(*arguments):
    identity = ["-c", "user.name=A", "-c", "user.email=a@example.org"]
    return subprocess.check_output(["git", *identity, *arguments], text=True).strip()


@pytest.fixture
def commit(tmp_path, monkeypatch):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    SHEET.write_text("a = 1")
    git("init", "-q")
    git("add", ".")
    git("commit", "-qm", "First")
    return git("rev-parse", "HEAD")


def stored(sheet, out):
    keep_results(Results("evaluate", {}, [Outcome("a", Judgement())], inputs=[sheet]), out)
    return json.loads((out / "results.json").read_bytes())["source_revision"]


def test_it_is_that_of_the_inputs_folder_and_results_do_not_change_it(commit, monkeypatch):
    sheet, out = SHEET.resolve(), Path("results").resolve()
    monkeypatch.chdir("..")
    assert stored(sheet, out) == stored(sheet, out) == commit


@pytest.mark.parametrize("name", ["sheet.toml", "untracked.toml"])
def test_a_changed_or_untracked_input_is_marked(commit, name):
    Path(name).write_text("a = 2")
    assert stored(Path(name), Path("results")) == f"{commit}-dirty"


def test_there_is_none_outside_git_or_without_it(commit, tmp_path, monkeypatch):
    assert source_revision(tmp_path) is None
    monkeypatch.setenv("PATH", "")
    assert source_revision(Path()) is None


@pytest.mark.parametrize(
    "key", ["core.fsmonitor", "filter.a=b.clean", "filter.a=b.process", "hook"]
)
def test_no_program_of_the_repository_runs(commit, tmp_path, key):
    marker, program = tmp_path / "ran", Path(".git/hooks/post-index-change").resolve()
    program = program if key == "hook" else tmp_path / "program"
    program.parent.mkdir(exist_ok=True)
    program.write_text(f"#!/bin/sh\ntouch '{marker}'\n")
    program.chmod(0o755)
    if key != "hook":
        git("config", key, str(program))
    Path(".git/info").mkdir(exist_ok=True)
    Path(".git/info/attributes").write_text("* filter=a=b")
    os.utime(SHEET, (1, 1))  # so that git must read it to compare it
    assert source_revision(Path()) == commit and not marker.exists()
    subprocess.run(["git", "status"], capture_output=True)
    assert marker.exists()
