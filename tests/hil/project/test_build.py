"""`ecuproof build`, run as a user runs it."""

import os
import re
import subprocess
import sys

import pytest

from ecugen.files.resources import BUILT_IN_VEHICLES


def ecuproof(*arguments, cwd, **environment):
    command = [sys.executable, "-m", "ecuhil", *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    assert ecuproof("build", cwd=folder, PYTHONHASHSEED="1").returncode == 0
    return folder / "build"


def test_the_same_input_gives_the_same_bytes(built, tmp_path):
    copy = tmp_path / "m1-sedan.toml"
    copy.write_bytes((BUILT_IN_VEHICLES / copy.name).read_bytes())
    ecuproof("build", copy, "--out", "dossier généré", cwd=tmp_path, PYTHONHASHSEED="2")
    assert contents(tmp_path / "dossier généré") == contents(built)
    assert {"bas.c", "bas.h", "ecu.h", "ranges.txt"} <= set(contents(built))


def test_the_c_has_no_float_and_needs_no_library(built):
    for path in built.glob("*.[ch]"):
        code = re.sub(r"/\*.*?\*/", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
        assert not re.search(r"\b(float|double)\b|\d\.\d", code), path.name
        assert set(re.findall(r"#include <(.*)>", code)) <= {"stdbool.h", "stdint.h"}
    link = ["-nostdlib", "-ffreestanding", "-fno-stack-protector", "-O2", "-Wl,-e,ecu_tick"]
    command = [sys.executable, "-m", "ziglang", "cc", "-target", "x86_64-linux-none", *link]
    done = subprocess.run(
        [*command, "-o", built.parent / "linked", *built.glob("*.c")], capture_output=True
    )
    assert done.returncode == 0, done.stderr


def test_a_file_of_the_user_is_never_overwritten(tmp_path):
    (tmp_path / "timer.c").write_text("/* mine */")
    done = ecuproof("build", "--out", ".", cwd=tmp_path)
    assert (done.returncode, contents(tmp_path)) == (2, {"timer.c": b"/* mine */"})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["m1-sedn"], "Did you mean 'm1-sedan'"),
        (["--set", "bas.enable=false"], "Did you mean 'enabled'"),
        (["--set", "bass.enabled=false"], "Did you mean 'bas'"),
        (["--set", "bas.enabled=0"], "true or false"),
        (["--set", "bas.trigger_speed=9999"], "from 50 to 3000 mm/s"),
        (["--set", "bas.trigger_speed=nan"], "from 50 to 3000 mm/s"),
        (["--set", "bas.category=C"], "one of A, B"),
        (["--set", "bas"], "FUNCTION.KEY=VALUE"),
    ],
)
def test_bad_input_gets_a_message_and_status_2(arguments, message, tmp_path):
    done = ecuproof("build", *arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr
    assert "Traceback" not in done.stderr
