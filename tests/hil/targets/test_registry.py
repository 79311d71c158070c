"""What `--target` is parsed into."""

import pickle
import subprocess
import sys
from dataclasses import asdict

import pytest

from ecugen.errors import InputError
from ecuhil.targets.registry import parse_target


@pytest.mark.parametrize(
    ("text", "able"),
    [
        ("sil", "watchable needs_build host_build"),
        ("emu", "needs_build"),
        ("emu:board.toml", "needs_build"),
        ("pil:socket://127.0.0.1:1/a.toml", "exclusive needs_build"),
        ("Rack.TOML", "exclusive real_time"),
        (r"C:\racks\a.toml", "exclusive real_time"),
        ("rig:rack.cfg", "exclusive real_time"),
    ],
)
def test_it_states_its_capabilities_and_survives_the_way_to_a_worker(text, able):
    target = parse_target(text)
    assert [name for name, has in asdict(target.capabilities).items() if has] == able.split()
    assert (target.text, target.files) == (text, [])
    assert pickle.loads(pickle.dumps(target)) == target


@pytest.mark.parametrize("prefix", ["", "emu:"])
def test_its_file_is_that_of_the_first_folder_with_one_from_then_on(tmp_path, monkeypatch, prefix):
    folders = [tmp_path / name for name in "abc"]
    for folder in folders:
        folder.mkdir()
    for folder in folders[1:]:
        (folder / "my.toml").touch()
    target = parse_target(f"{prefix}my.toml", *folders)
    monkeypatch.chdir(folders[2])
    assert target.files == [folders[1] / "my.toml"]
    assert parse_target(target.text) == target != parse_target(f"{prefix}my.toml")


def test_a_port_is_not_taken_for_a_file_of_its_name(tmp_path):
    (tmp_path / "COM3").touch()
    assert parse_target("pil:COM3", tmp_path).text == "pil:COM3"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sill", "no such target.*sil"),
        ("sil:fast", "Write just sil"),
        ("emu:", "nothing follows the colon"),
        ("emu:nucleo", "neither a file nor a built-in board"),
        ("absent.toml", "no such rig file"),
    ],
)
def test_a_flawed_one_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        parse_target(text).check()


def test_a_run_imports_only_the_kind_that_is_named():
    code = (
        "import sys, ecuhil.runner.run_context, ecuhil.recordings.replay.run\n"
        "from ecuhil.targets.registry import parse_target\n"
        "parse_target('pil:COM3')\n"
        "print([k for k in ('sil', 'emu', 'pil', 'rig') if f'ecuhil.targets.{k}' in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "['pil']"
