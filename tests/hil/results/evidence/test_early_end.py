"""After a run that ends early, its folder shows no pass, and nothing in it is lost."""

import errno
import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ecuhil.results.evidence.out_folder import claimed
from ecuhil.results.verify.verify import verify
from tests.support.suites import run_suites

SELECTED = ("--", "-k", "r139/lamp/bulb-check")
NIGHT = Path("night")


@pytest.fixture(scope="module")
def passed(tmp_path_factory):
    out = tmp_path_factory.mktemp("passed")
    assert run_suites("m1-sedan", ["sil"], 0, [], SELECTED[1:], out).verdict == "pass"
    return out


@pytest.fixture(autouse=True)
def last_night(passed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(passed, NIGHT)


def files(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def shows_a_pass(folder=NIGHT):
    junit, results = folder / "junit.xml", folder / "results.json"
    green = junit.exists() and b'failures="0" errors="0"' in junit.read_bytes()
    return green or (results.exists() and json.loads(results.read_bytes())["verdict"] == "pass")


@pytest.mark.parametrize(
    "command",
    [
        "test absent.toml --out night",
        "test --target absent.toml --out night",
        "test --no-such-option --out=night",
        "test --seed --out night",
        "test --seed 1 --seed 2 --out night",
        "test --out night -- --no-such-option",
        "test -- --ecu-out night -k a -k b",
        "replay absent.log --out night",
        "replay --out night",
        "evaluate absent.toml --out night",
        "validate absent.log --out night",
    ],
)
def test_bad_input(ecuproof, passed, command):
    assert shows_a_pass()
    status, said = ecuproof(*command.split())
    assert (status, shows_a_pass(), "earlier" in said) == (2, False, True)
    assert files(NIGHT / "earlier/1") == files(passed)


def test_the_default_folder_counts_too_but_help_moves_nothing(ecuproof):
    results = NIGHT.rename("results")
    assert ecuproof("test", "--help")[0] == 0 and shows_a_pass(results)
    assert ecuproof("test", "absent.toml")[0] == 2 and not shows_a_pass(results)


def test_back_to_back_moves_its_own_findings_alone(ecuproof):
    (NIGHT / "back-to-back.json").write_text('{"verdict": "pass"}')
    assert ecuproof("back-to-back", "--log", "absent.log", "--out", NIGHT)[0] == 2
    assert [*NIGHT.rglob("back-to-back.json")] == [NIGHT / "earlier/1/back-to-back.json"]
    assert shows_a_pass()


@pytest.mark.parametrize(
    ("arguments", "name", "text"),
    [
        ("--ecu-out=night --ecu-seed=x", "conftest.py", ""),
        ("--ecu-out night", "conftest.py", "import os\nos._exit(1)"),
        ("--no-such-option", "pytest.ini", "[pytest]\naddopts = --ecu-out=night"),
        ("--ecu-out=night --junit-xml=night/junit.xml", "conftest.py", ""),
    ],
)
def test_plain_pytest(passed, arguments, name, text):
    Path(name).write_text(text)
    assert subprocess.run([sys.executable, "-m", "pytest", *arguments.split()]).returncode in (1, 4)
    assert not (NIGHT / "results.json").exists() and files(NIGHT / "earlier/1") == files(passed)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_killed_before_the_first_test(passed, how):
    kill = f"lambda *_, **__: os.kill(os.getpid(), {how:d})"
    code = f"import os, ecuhil.cli.main as c\nc.test.lasting_imports = {kill}\nc.main()"
    assert subprocess.run([sys.executable, "-c", code, "test", "--out=night"]).returncode
    assert not shows_a_pass() and files(NIGHT / "earlier/1") == files(passed)


def test_a_folder_that_another_run_holds_is_left_alone(ecuproof, passed):
    with claimed(NIGHT):
        for more in ([], ["--resume"]):
            assert ecuproof("test", "absent.toml", "--out", NIGHT, *more)[0] == 2
    assert files(NIGHT) == files(passed)


def test_a_refused_resume_of_a_pass_shows_none_and_can_be_resumed(ecuproof, passed):
    resume = "test", "--out", NIGHT, "--resume"
    assert ecuproof(*resume, "--seed=1", *SELECTED)[0] == 2
    assert not shows_a_pass() and files(NIGHT / "earlier/1") == files(passed)
    assert ecuproof(*resume, *SELECTED)[0] == 0
    assert shows_a_pass() and verify(NIGHT).differences == []


def test_the_users_own_files_are_not_lost(ecuproof):
    Path("mine").mkdir()
    for name in ("report.html", "junit.xml", "notes.txt"):
        Path("mine", name).write_text(name)
    assert ecuproof("test", "--out=mine", *SELECTED)[0] == 0
    for name in ("earlier/1/report.html", "earlier/1/junit.xml", "notes.txt"):
        assert Path("mine", name).read_text() == Path(name).name


def test_evidence_that_is_not_ours_stays_where_it_is(ecuproof):
    (NIGHT / "evidence/run.json").rename(NIGHT / "evidence/photo.json")
    before = files(NIGHT / "evidence")
    status, said = ecuproof("test", "--out", NIGHT, *SELECTED)
    assert (status, "is not ours" in said, shows_a_pass()) == (2, True, False)
    assert files(NIGHT / "evidence") == before


@pytest.mark.parametrize(
    "full_at", ["earlier", ".run.json-", "inputs", ".junit.xml-", "tests", ".manifest.sha256-"]
)
def test_a_full_disk(ecuproof, passed, monkeypatch, full_at):
    """From the first file or folder of that name on, there is room for no other."""
    full = []

    def limited(method):
        def write(path, *arguments, **options):
            if "night" in path.parts and not path.exists():
                full.extend([path] * path.name.startswith(full_at))
                if full:
                    raise OSError(errno.ENOSPC, "No space left on device")
            return method(path, *arguments, **options)

        return write

    command = "test", "--out", NIGHT, *SELECTED
    with monkeypatch.context() as patch:
        for name in ("mkdir", "write_text", "write_bytes"):
            patch.setattr(Path, name, limited(getattr(Path, name)))
        status, said = ecuproof(*command)
    assert (status, "No space left" in said, shows_a_pass()) == (2, True, False)
    assert ecuproof(*command)[0] == 0
    assert verify(NIGHT).differences == [] and files(NIGHT / "earlier/1") == files(passed)
