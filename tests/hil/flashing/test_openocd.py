"""The real OpenOCD. No test names an adapter that could be a developer's real one."""

import re
import shutil
import subprocess

import pytest

from ecugen.chips.families import CHIPS
from ecuhil.flashing.openocd import PROBES, _configuration, _word
from tests.hil.flashing.bootloader_model import Flash
from tests.hil.flashing.debug_port_model import Chip, DebugPort
from tests.hil.flashing.flash_runs import AWKWARD, BOARDS_OF_DIES, built_folder, stand_in
from tests.support.system_tools import needs

pytestmark = needs("openocd")


def flash_model(ecuproof, folder, chip):
    with DebugPort(chip) as port:
        (folder / "my {probe.cfg").write_text(port.probe_file)
        return ecuproof("flash", folder, "--probe", folder / "my {probe.cfg")


def openocd(folder, script):
    """Stops before `init`, so no adapter is opened."""
    (folder / "t.cfg").write_text(f"{script}\nshutdown\n", encoding="utf-8")
    done = subprocess.run(["openocd", "-f", "t.cfg"], cwd=folder, capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stderr.decode()


@pytest.mark.parametrize(
    ("die", "size", "units"),
    [("f103", 1028, [0, 1]), ("f103", 1024, [0]), ("f407", 64, [0]), ("f446", 64, [0])],
)
def test_connects_under_reset_erases_only_what_it_writes_and_starts_the_chip(
    tmp_path, ecuproof, die, size, units
):
    folder, binary = built_folder(tmp_path, die, size)
    chip = Chip(flash := Flash(die))
    status, said = flash_model(ecuproof, folder, chip)
    assert status == 0, said
    assert flash.cells[:size] == binary
    assert flash.erased == units
    assert chip.first_met_in_reset
    assert not chip.halted and not chip.in_reset


@pytest.mark.parametrize(
    ("image", "die", "kib", "evidence"),
    [
        ("f446", "f407", None, "ID is 0x413, as on an stm32f405rg or stm32f407vg, not 0x421"),
        ("f446", "f103", None, "ID is 0x410"),
        ("f103", "f103", 64, "has 64 KiB of flash, not 128"),
    ],
)
def test_another_chip_is_left_running_as_it_was(tmp_path, ecuproof, image, die, kib, evidence):
    chip = Chip(flash := Flash(die), kib)
    status, said = flash_model(ecuproof, built_folder(tmp_path, image)[0], chip)
    assert (status, evidence in said) == (2, True), said
    assert flash.cells == Flash(die).cells
    assert not chip.halted and not chip.in_reset


def test_a_cell_that_takes_no_write_is_found(tmp_path, ecuproof):
    flash = Flash("f446")
    flash.stuck = 33
    status, said = flash_model(ecuproof, built_folder(tmp_path, "f446", 64)[0], Chip(flash))
    assert status == 3
    assert "incomplete program" in said and "0x08000021" in said


@pytest.mark.parametrize("die", BOARDS_OF_DIES)
def test_the_dummy_adapter_takes_the_configuration_and_finds_no_chip(tmp_path, ecuproof, die):
    folder, _ = built_folder(tmp_path, die)
    (folder / "dummy.cfg").write_text("adapter driver dummy")
    arguments = "--probe", folder / "dummy.cfg", "--serial", AWKWARD
    status, said = ecuproof("flash", folder, *arguments)
    assert status == 3
    assert "nothing was written. Check the board's power" in said


@pytest.mark.parametrize("probe", PROBES)
@pytest.mark.parametrize("chip", ["stm32f103rb", "stm32f446re"])
def test_each_probe_is_set_up_for_swd_under_reset(tmp_path, probe, chip):
    questions = 'echo "using [transport select]: [reset_config]"'
    said = openocd(tmp_path, _configuration(CHIPS[chip], probe, "123") + questions)
    assert re.search(r"using \w*swd: srst_only .* connect_assert_srst", said)


def test_no_server_port_opens_even_if_the_probe_file_names_some(tmp_path, ecuproof, monkeypatch):
    real = shutil.which("openocd")
    log = tmp_path / "log"
    stand_in(tmp_path, monkeypatch, "openocd", f'"{real}" "$@" 2>&1 | tee "{log}"')
    folder, _ = built_folder(tmp_path, "f446", 8)
    with DebugPort(Chip(Flash("f446"))) as port:
        (folder / "p.cfg").write_text(f"{port.probe_file}gdb_port 0; tcl_port 0; telnet_port 0")
        assert ecuproof("flash", folder, "--probe", folder / "p.cfg")[0] == 0
    assert "gdb port disabled" in log.read_text()
    assert "Listening" not in log.read_text()


def test_text_stays_text_in_tcl(tmp_path):
    text = f'{AWKWARD} "q" C:\\new\\7 \n1 日本 🚗'
    assert f"<{text}>" in openocd(tmp_path, f"echo <{_word(text)}>")


def test_a_missing_probe_gets_its_remedy(tmp_path, ecuproof):
    folder, _ = built_folder(tmp_path, "f446")
    status, said = ecuproof("flash", folder, "--serial", "no probe has this")
    assert status == 3
    assert "No probe was found" in said or "may not use the probe" in said


def test_a_missing_permission_gets_its_remedy(tmp_path, ecuproof, monkeypatch):
    words = "Error: libusb_open() failed with LIBUSB_ERROR_ACCESS\nError: open failed"
    stand_in(tmp_path, monkeypatch, "openocd", f"echo '{words}'; exit 1")
    status, said = ecuproof("flash", built_folder(tmp_path, "f446")[0])
    assert (status, "plugdev" in said) == (3, True)


def test_a_tool_that_ends_well_without_verifying_is_no_success(tmp_path, ecuproof, monkeypatch):
    stand_in(tmp_path, monkeypatch, "openocd", "exit 0")
    assert ecuproof("flash", built_folder(tmp_path, "f446")[0])[0] == 3
