"""Several rigs, one report."""

import json

import pytest

from tests.support.virtual_rig import NOISY, QUICK, served

TESTS = """
import pytest
@pytest.mark.parametrize("n", range(4))
def test_quiet(bench, n):
    bench.ignition_on()
    bench.expect("bas_active").off(hold=1.0)
"""


@pytest.mark.long
def test_two_rigs_share_a_run(ecuproof, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "test_four.py").write_text(TESTS)
    for name in "ab":
        (tmp_path / name).mkdir()
    with served(tmp_path / "a") as a, served(tmp_path / "b") as b:
        rigs = [a.rig_file(QUICK, NOISY), b.rig_file(QUICK, NOISY)]
        for rig, name in zip(rigs, "ab", strict=True):
            rig.write_text(f'name = "{name}"\n' + rig.read_text().replace("\nname = ", "\n# "))
        status, said = ecuproof("test", *(f"--target={rig}" for rig in rigs), "--", "test_four.py")
    assert status == 0, said
    tests = json.loads((tmp_path / "results/results.json").read_bytes())["tests"]
    assert len(tests) == 4 and {test["rig"]["name"] for test in tests} == {"a", "b"}
    assert all(test["files"][-1].endswith(".log.gz") for test in tests)
    assert ecuproof("verify", "results")[0] == 0


def test_simulated_targets_cannot_share_a_run(ecuproof):
    status, said = ecuproof("test", "--target=sil", "--target=emu")
    assert status == 2 and "Only rigs and boards" in said


@pytest.mark.parametrize("arguments", [["-n", "2"], ["--ecu-target=other.toml"]])
def test_each_rig_gets_just_one_process(arguments, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert pytest.main(["--ecu-target=rig.toml", *arguments]) == pytest.ExitCode.USAGE_ERROR
    assert "One process drives one rig" in capsys.readouterr().err
