"""`ecuproof check-c`, and its exit status."""

import shutil
from pathlib import Path

from tests.support.system_tools import needs

SAMPLER = Path(__file__).with_name("sampler")


@needs("frama-c")
@needs("cppcheck")
def test_a_users_vehicle_passes(ecuproof, monkeypatch):
    monkeypatch.chdir(SAMPLER)
    status, said = ecuproof("check-c")
    assert status == 0 and "no possible run-time error" in said, said


@needs("frama-c")
@needs("cppcheck")
def test_a_finding_in_a_users_function_fails(ecuproof, tmp_path):
    function = shutil.copytree(SAMPLER, tmp_path / "mine") / "sampler.py"
    text = function.read_text(encoding="utf-8")
    function.write_text(text.replace("            continue", "            break"), encoding="utf-8")
    status, said = ecuproof("check-c", function.with_name("vehicle.toml"), "--board=nucleo-f446re")
    assert status == 1 and "cppcheck has 1 findings" in said and ": 15.4: " in said, said


@needs("sh")
def test_a_missing_checker_is_named_and_a_silent_one_gives_no_verdict(
    ecuproof, tmp_path, monkeypatch
):
    def install(name):
        (tmp_path / name).write_text(f"#!{shell}\n", encoding="utf-8")
        (tmp_path / name).chmod(0o755)

    shell = shutil.which("sh")
    monkeypatch.setenv("PATH", str(tmp_path))
    install("cppcheck")
    status, said = ecuproof("check-c")
    assert status == 2 and "needs frama-c, " in said and "apt install frama-c-base)" in said
    install("frama-c")
    status, said = ecuproof("check-c")
    assert status == 3 and "no verdict" in said


def test_bad_input_gets_a_message(ecuproof):
    status, said = ecuproof("check-c", "absent.toml")
    assert status == 2 and "absent.toml" in said
    status, said = ecuproof("check-c", "--board", "nucleo-f466re")
    assert status == 2 and "Did you mean 'nucleo-f446re'" in said
