"""A folder stands for the drive, and a thread for the ST-LINK behind it."""

import threading
import time
from contextlib import contextmanager

import bincopy
import pytest

from tests.hil.flashing.flash_runs import AWKWARD, built_folder

F446_LINK = '<meta http-equiv="refresh" content="0; url=http://mbed.org/device/?code=07770221ABC"/>'


@pytest.fixture
def drive(tmp_path):
    folder = tmp_path / f"NODE {AWKWARD}"
    folder.mkdir()
    (folder / "MBED.HTM").write_text(F446_LINK)
    return folder


@contextmanager
def st_link(drive, complaint=None):
    """Takes a whole file, and goes away while it programs."""
    taken, closing, copy = bincopy.BinFile(), threading.Event(), drive / "ecu.hex"

    def work():
        while not (copy.exists() and ":00000001FF" in copy.read_text()):
            if closing.wait(0.01):
                return
        taken.add_ihex(copy.read_text())
        (drive / "MBED.HTM").unlink()
        copy.unlink()
        time.sleep(0.25)
        (drive / "FAIL.TXT").unlink(missing_ok=True)
        if complaint:
            (drive / "FAIL.TXT").write_text(complaint)
        (drive / "mbed.htm").write_text(F446_LINK)

    thread = threading.Thread(target=work)
    thread.start()
    try:
        yield taken
    finally:
        closing.set()
        thread.join()


def copy(ecuproof, folder, drive):
    return ecuproof("flash", folder, "--drive", drive, "--risk-records")


def test_a_copy_says_what_it_cannot_promise(tmp_path, ecuproof, drive):
    folder, binary = built_folder(tmp_path, "f446")
    (drive / "FAIL.TXT").write_text("of an earlier copy")
    with st_link(drive) as taken:
        status, said = copy(ecuproof, folder, drive)
    assert (status, taken.minimum_address, taken.as_binary()) == (0, 0x0800_0000, binary)
    assert "not verified, and the stored records may have been erased" in said


def test_a_copy_needs_consent(tmp_path, ecuproof, drive):
    status, said = ecuproof("flash", built_folder(tmp_path, "f446")[0], "--drive", drive)
    assert (status, "--risk-records" in said) == (2, True)
    assert not (drive / "ecu.hex").exists()


def test_the_st_links_complaint_is_passed_on(tmp_path, ecuproof, drive):
    with st_link(drive, "SWD ERROR\r\n"):
        status, said = copy(ecuproof, built_folder(tmp_path, "f446")[0], drive)
    assert (status, "reports: SWD ERROR" in said) == (3, True)


def test_a_copy_that_nothing_takes_is_no_success(tmp_path, ecuproof, drive, monkeypatch):
    monkeypatch.setattr("ecuhil.flashing.drive._PATIENCE_S", 0.2)
    status, said = copy(ecuproof, built_folder(tmp_path, "f446")[0], drive)
    assert (status, "no sign" in said) == (3, True)


@pytest.mark.parametrize(
    ("die", "words"), [("f103", "code is 0777, not 0700"), ("f407", "Use OpenOCD")]
)
def test_an_image_for_another_chip_is_not_copied(tmp_path, ecuproof, drive, die, words):
    status, said = copy(ecuproof, built_folder(tmp_path, die)[0], drive)
    assert (status, words in said) == (2, True)
    assert not (drive / "ecu.hex").exists()


def test_a_wrong_missing_or_unwritable_drive_gets_its_remedy(tmp_path, ecuproof, drive):
    folder, _ = built_folder(tmp_path, "f446")
    (drive / "ecu.hex").mkdir()
    for place, status, words in (
        (tmp_path, 2, "not a Nucleo's drive"),
        (tmp_path / "gone", 3, "mount its drive"),
        (drive, 3, "may write to it"),
    ):
        found, said = copy(ecuproof, folder, place)
        assert (found, words in said) == (status, True)
