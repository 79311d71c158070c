"""Two runs never drive one rig, on one host or through labgrid's real coordinator."""

import subprocess
import sys

import pytest

from ecuhil.targets.rig.file import load_rig
from ecuhil.targets.rig.locks.reserve import driven, reserved
from ecuhil.targets.target import TargetError
from tests.support.system_tools import needs

HOLDER = """
import sys, pathlib
from ecuhil.targets.rig import file
from ecuhil.targets.rig.locks import reserve
path = pathlib.Path(sys.argv[1])
with reserve.driven(path, file.load_rig(path)):
    print("held", flush=True)
    sys.stdin.read()
"""


def rig(folder, name, port, more=""):
    path = folder / f"{name}.toml"
    path.write_text(f"{more}\n[can.can0]\ninterface = 'slcan'\nchannel = '{folder / port}'\n")
    return path, load_rig(path)


def holder(path):
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
    process = subprocess.Popen([sys.executable, "-c", HOLDER, path], text=True, **pipes)
    assert process.stdout.readline() == "held\n"
    return process


def test_a_port_is_one_runs_by_any_name_until_that_run_is_killed(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "tty0")
    with holder(rig(tmp_path, "a", "tty0")[0]) as first:
        with pytest.raises(TargetError, match="another run has"):
            reserved(*rig(tmp_path, "b", "by-id@115200")).__enter__()
        with driven(*rig(tmp_path, "c", "tty1")):
            first.kill()
    with driven(*rig(tmp_path, "b", "by-id")):
        pass


def test_one_worker_of_a_run_may_drive_its_rig_and_no_second(tmp_path):
    one = rig(tmp_path, "a", "tty0")
    with reserved(*one), holder(one[0]), pytest.raises(TargetError, match="another run has"):
        driven(*one).__enter__()


@pytest.fixture
def coordinator(tmp_path):
    command = ["labgrid-coordinator", "--listen", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        address = next(line for line in process.stdout if "listening" in line).split()[-1]
        subprocess.run(["labgrid-client", "-x", address, "-p", "rack-1", "create"], check=True)
        yield address
        process.kill()


@needs("labgrid-coordinator")
def test_labgrid_keeps_hosts_apart_and_lets_go_however_a_run_ends(tmp_path, coordinator):
    def on_host(port, place="rack-1", wait_s=0):
        table = f"wait_s = {wait_s}\n[labgrid]\ncoordinator = '{coordinator}'\nplace = '{place}'"
        return rig(tmp_path, port, port, table)

    def is_taken():
        command = ["labgrid-client", "-x", coordinator, "who"]
        return "rack-1" in subprocess.check_output(command, text=True)

    with holder(on_host("tty0")[0]) as first:
        with pytest.raises(TargetError, match=r"already acquired by .*ecuproof-"):
            reserved(*on_host("tty1")).__enter__()
        assert is_taken()  # the refused run has not released it
        first.kill()
    with pytest.raises(KeyboardInterrupt), reserved(*on_host("tty1", wait_s=120)):
        assert is_taken()
        raise KeyboardInterrupt
    assert not is_taken()
    with pytest.raises(TargetError, match="whole name"):
        reserved(*on_host("tty1", place="rack")).__enter__()
    assert not is_taken()
