import shutil
from pathlib import Path

from tests.codegen.checks import check_c
from tests.support.system_tools import needs

pytestmark = [needs("frama-c"), needs("cppcheck")]
SAMPLER = Path(__file__).with_name("sampler")


def test_a_users_vehicle_passes(capsys):
    assert check_c.main([str(SAMPLER / "vehicle.toml")]) == 0
    assert "no possible run-time error" in capsys.readouterr().out


def test_a_finding_in_a_users_function_fails(capsys, tmp_path):
    function = shutil.copytree(SAMPLER, tmp_path / "mine") / "sampler.py"
    text = function.read_text(encoding="utf-8")
    function.write_text(text.replace("            continue", "            break"), encoding="utf-8")
    assert check_c.main([str(function.with_name("vehicle.toml"))]) == 1
    assert "15.4" in capsys.readouterr().out


def test_bad_input_gets_a_message(capsys):
    assert check_c.main(["absent.toml"]) == 2
    assert "absent.toml" in capsys.readouterr().err
