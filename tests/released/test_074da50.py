"""074da50.tar.xz has what that commit wrote for a user. It is never made anew."""

import shutil
from pathlib import Path

import pytest

from ecuhil.flashing.built import read_built
from ecuhil.targets.rig.file import load_rig
from tests.support.emu.images import F1, emu
from tests.support.emu.power_cuts import Life
from tests.support.forging import empty, forge_record, forge_run, whitewash


@pytest.fixture(autouse=True)
def in_the_users_folder(tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).with_name("074da50.tar.xz"), tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", ["test", "own", "failed", "replay", "approach", "swerve"])
def test_its_results_verify(ecuproof, name):
    status, said = ecuproof("verify", f"results-{name}")
    assert status == 0 and f"verdict is {'fail' if name == 'failed' else 'pass'}" in said, said


def test_what_its_tests_predate_is_listed(ecuproof):
    said = ecuproof("verify", "results-test")[1]
    assert "It predates its check by r141/control:\n    r141/malfunction/dead-sensor" in said
    assert "timed a lamp from ignition on, as was usual then:\n    r139/lamp/unplugged" in said
    assert "Judges: revised since" in said and "VERIFIED IN PART" in said


def as_echo(record):
    for call in record["calls"]:
        measurements = call["found"]["measurements"]
        call["judge"] = {"judge": "ecuhil.judgement:Judgement"}
        call["args"] = [
            [{"class": "ecuhil.judgement:Measurement", "fields": m} for m in measurements]
        ]


def as_foreign(record):
    for call in record["calls"]:
        call.update(judge={"foreign": "x"}, repeatable=False)


def with_a_longer_bulb_check(record):
    for call in record["calls"]:
        call["args"][0]["fields"]["bulb_check"] = 9.0


@pytest.mark.parametrize(
    ("forgery", "complaint"),
    [
        (lambda record: None, "gives fail when judged again"),
        (lambda record: empty(record, not_applicable="Not fitted."), "but it applies"),
        (as_echo, "cannot be judged again"),
        (as_foreign, "cannot be judged again"),
        (with_a_longer_bulb_check, "was not given the watch"),
        (lambda record: record["calls"][0].update(judge={"judge": "os:getcwd"}), "without a check"),
    ],
)
def test_its_failure_cannot_be_forged_into_a_pass(ecuproof, forgery, complaint):
    forge_record(Path("results-failed"), "r139/lamp/bulb-check", whitewash)
    forge_record(Path("results-failed"), "r139/lamp/bulb-check", forgery)
    status, said = ecuproof("verify", "results-failed")
    assert status == 1 and "Files: intact" in said and complaint in said, said


def test_a_failure_is_no_users_test_without_a_copy_of_its_file(ecuproof):
    folder, claimed = Path("results-failed"), {"/x.py": {"sha256": None, "copy": None}}
    for forgery in (whitewash, as_foreign, lambda record: record.update(node="x.py::test_x")):
        forge_record(folder, "r139/lamp/bulb-check", forgery)
    forge_run(folder, lambda run: run["inputs"].update(claimed))
    status, said = ecuproof("verify", folder)
    assert status == 1 and "cannot be judged again" in said, said


def test_a_users_test_cannot_name_a_judge_of_ours_that_never_was(ecuproof):
    def rename(record):
        record["outcome"]["id"] = "extra/mine"
        record["calls"][0]["judge"] = {"judge": "ecuhil.gone:judge"}

    forge_record(Path("results-failed"), "r139/lamp/bulb-check", rename)
    status, said = ecuproof("verify", "results-failed")
    assert status == 1 and "extra/mine: it cannot be judged again" in said, said


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("replay", "replay drive.log --vehicle vehicle.toml --expect expect.toml --out today"),
        ("approach", "evaluate approach.toml --out today"),
        ("swerve", "evaluate swerve.toml --out today"),
    ],
)
def test_its_files_give_the_verdicts_that_they_gave(ecuproof, name, command):
    status, said = ecuproof(*command.split())
    assert status == 0, said
    status, said = ecuproof("compare", f"results-{name}", "today")
    assert status == 0 and "0 changed their verdict" in said, said


def test_its_image_and_rig_file_load():
    assert read_built(Path("build")).binary == Path("build/ecu.bin").read_bytes()
    assert load_rig(Path("rig.toml")).can


def test_the_record_in_its_flash_is_restored():
    upgraded, today = Life(emu(F1)), Life(emu(F1))
    blank = today.start()
    today.learn()
    upgraded.storage = Path("storage.bin").read_bytes()
    assert upgraded.start() == today.start() != blank
