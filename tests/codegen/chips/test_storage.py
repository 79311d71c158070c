"""storage.c on the host, over a flash that loses its power at every operation."""

import ctypes
import random
import struct
import zlib
from ctypes import CFUNCTYPE, POINTER, c_bool, c_uint32, c_void_p
from dataclasses import dataclass
from functools import cache

import pytest

from ecugen.files.resources import FIRMWARE
from ecugen.toolchain import host_library

BLANK = 0xFFFFFFFF
SIZES = (32, 48)  # words; unequal, as on the F4
PAGE = 16
FLASH_C = """
#include "flash.h"
uint32_t *cells[2];
uint32_t sizes[2];
bool (*program)(uint32_t, uint32_t, uint32_t);
bool (*erase)(uint32_t);
const volatile uint32_t *flash_bank(uint32_t bank) { return cells[bank]; }
uint32_t flash_words(uint32_t bank) { return sizes[bank]; }
bool flash_program(uint32_t bank, uint32_t at, uint32_t word) { return program(bank, at, word); }
bool flash_erase(uint32_t bank) { return erase(bank); }
"""


@cache
def library(*edit):
    names = ("storage.c", "storage.h", "flash.h")
    files = {name: (FIRMWARE / "core" / name).read_text(encoding="utf-8") for name in names}
    if edit:
        assert edit[0] in files["storage.c"]
        files["storage.c"] = files["storage.c"].replace(*edit)
    loaded = ctypes.CDLL(str(host_library(files | {"flash.c": FLASH_C}, ["-Wno-unused"])))
    for name in ("storage_is_busy", "storage_is_untidy", "storage_is_stuck"):
        getattr(loaded, name).restype = c_bool
    return loaded


@dataclass
class Operation:
    """A write or an erase, with the flash as it was just before."""

    banks: list
    bank: int
    at: int | None  # None for an erase
    word: int
    allowed: tuple  # the records that a power cut may leave

    def outcomes(self, draw):
        """Not begun, done, and several ways in between."""
        cells = self.banks[self.bank]
        if self.at is None:
            torn = [
                *([BLANK] * end + cells[end:] for end in range(0, len(cells) + 1, PAGE)),
                [cell | draw.getrandbits(32) for cell in cells],
                [draw.choice((cell, cell, cell, BLANK)) for cell in cells],
                [cell | (draw.random() < 0.2) << draw.randrange(32) for cell in cells],
                [cells[0], *[BLANK] * (len(cells) - 2), 0],
                [0] * len(cells),  # an erase programs all cells first
            ]
        else:
            missed = (BLANK, 0, 0xFFFF0000, draw.getrandbits(32), 1 << draw.randrange(32))
            torn = [[*cells[: self.at], self.word | m, *cells[self.at + 1 :]] for m in missed]
        return [[new, self.banks[1]] if self.bank == 0 else [self.banks[0], new] for new in torn]


class Chip:
    """Powers up with the given flash. One runs at a time, as they share the library."""

    def __init__(self, banks=None, c=None):
        self.c = c or library()
        banks = banks or [[BLANK] * size for size in SIZES]
        self.cells = [(c_uint32 * len(bank))(*bank) for bank in banks]
        self.operations, self.misuse = [], []
        self.worn = set()  # (bank, word) that stay blank
        self.erasable = True
        self._callbacks = {
            "program": CFUNCTYPE(c_bool, c_uint32, c_uint32, c_uint32)(self._program),
            "erase": CFUNCTYPE(c_bool, c_uint32)(self._erase),
        }
        for name, callback in self._callbacks.items():
            c_void_p.in_dll(self.c, name).value = ctypes.cast(callback, c_void_p).value
        (c_void_p * 2).in_dll(self.c, "cells")[:] = list(map(ctypes.addressof, self.cells))
        (c_uint32 * 2).in_dll(self.c, "sizes")[:] = list(map(len, self.cells))
        self.allowed = (self.reopen(),)

    @property
    def banks(self):
        return [cells[:] for cells in self.cells]

    def reopen(self):
        """The newest whole record, with all later changes joined on."""
        record, words = POINTER(c_uint32)(), []
        self.c.storage_open()
        while length := self.c.storage_read(ctypes.byref(record)):
            words += record[: length // 4]
        return words

    def begin(self, record, whole=True):
        self.allowed = (*self.allowed, record if whole else self.allowed[-1] + record)
        self._record = (c_uint32 * len(record))(*record)
        self.c.storage_save(self._record, len(record), whole)

    def work(self, ticks=20):
        """Whether the record is saved."""
        for _ in range(ticks):
            self.c.storage_work()
            if not self.c.storage_is_busy():
                self.allowed = self.allowed[-1:]
                break
        assert not self.misuse
        return not self.c.storage_is_busy()

    def save(self, record):
        self.begin(record)
        if not self.work():
            self.c.storage_tidy()
            assert self.work()

    def change(self, changes):
        """As main.c does. Returns all that is to be read."""
        self.begin(changes, whole=False)
        if self.c.storage_is_stuck():
            self.save([*changes, 0])
        assert self.work()
        return self.allowed[-1]

    def erases(self, bank):
        return sum(op.at is None and op.bank == bank for op in self.operations)

    def _program(self, bank, at, word):
        self.operations.append(Operation(self.banks, bank, at, word, self.allowed))
        if at >= len(self.cells[bank]) or self.cells[bank][at] != BLANK:
            self.misuse.append((bank, at))
        elif (bank, at) not in self.worn:
            self.cells[bank][at] = word
        return True

    def _erase(self, bank):
        self.operations.append(Operation(self.banks, bank, None, BLANK, self.allowed))
        if self.erasable:
            self.cells[bank][:] = [BLANK] * len(self.cells[bank])
        return True


def some_record(draw):
    """Of changing length, as after a new build, with words that look blank or like a seal."""
    words = (BLANK, 0, 0x5EA10001, draw.getrandbits(32))
    return [draw.getrandbits(32), *(draw.choice(words) for _ in range(draw.randrange(7)))]


def cut_everywhere(chip, draw, depth):
    """Powers up after a cut at each operation so far, and goes on. Returns how many cuts."""
    cuts = 0
    for operation in chip.operations:
        for banks in operation.outcomes(draw):
            after = Chip(banks, chip.c)
            assert after.allowed[0] in operation.allowed
            if draw.random() < 0.5:
                after.c.storage_tidy()
            record = after.change(some_record(draw))
            assert after.reopen() == record
            cuts += 1 + (cut_everywhere(after, draw, depth - 1) if depth > 1 else 0)
    return cuts


def lifetime(seed, saves, c=None):
    draw = random.Random(seed)
    chip = Chip(c=c)
    for _ in range(saves):
        draw.choice((chip.save, chip.change))(some_record(draw))
        if draw.random() < 0.2:
            chip.c.storage_tidy()
    return chip, draw


@pytest.mark.parametrize("seed", range(3))
def test_a_power_cut_at_any_operation_leaves_the_old_record_or_the_new(seed):
    chip, draw = lifetime(seed, saves=40)
    assert min(chip.erases(0), chip.erases(1)) >= 3
    assert cut_everywhere(chip, draw, depth=1) > 1000


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.long) for s in (1, 2, 3))])
def test_so_does_a_second_cut_while_recovering_from_the_first(seed):
    chip, draw = lifetime(seed, saves=40 if seed else 6)
    assert cut_everywhere(chip, draw, depth=2) > 5000


@pytest.mark.parametrize(
    "bug",
    [
        ("intact = flash[end - 2u] == ~crc;", "intact = true;"),
        ("!holds_newest(bank) && ", ""),
        (" || ((storage.seal & SEAL_CHANGES) != 0u)", ""),
        ("((flash[last] & SEAL_CHANGES) == 0u) && ", ""),
        ("flash[end - size] > storage.sequence", "true"),
        (
            "(size == 0u) && (end > FIRST_ENTRY)",
            "(size == 0u) && (end > 0u) && (end == storage.next[bank])",
        ),
    ],
)
def test_the_power_cuts_find_a_planted_bug(bug):
    with pytest.raises(AssertionError):
        for seed in range(3):
            cut_everywhere(*lifetime(seed, 40, library(*bug)), depth=1)


def test_a_tick_writes_a_few_words_and_never_erases():
    chip = Chip()
    chip.c.storage_tidy()
    chip.operations.clear()
    for number in range(20):
        if not chip.c.storage_is_busy():
            chip.begin([number] * 12)
        for _ in range(4):
            before = len(chip.operations)
            chip.work(ticks=1)
            assert len(chip.operations) - before <= 4
    assert chip.erases(0) == chip.erases(1) == 0
    assert chip.c.storage_is_busy()
    assert Chip(chip.banks).allowed == ([4] * 12,)  # two fit one bank, and three the other


def test_wear_is_spread_and_restarts_add_none():
    chip = Chip()
    for number in range(180):
        chip.save([number] * 5)
        assert chip.reopen() == [number] * 5
    # A round through both banks takes 3 + 5 of these records.
    assert (chip.erases(0), chip.erases(1)) == (23, 23)


def test_changes_follow_their_record_until_a_whole_one_begins_the_other_bank():
    chip = Chip()
    chip.c.storage_tidy()
    chip.save([1] * 5)
    seen = []
    for number in range(2, 9):
        chip.change([number])
        seen.append((chip.reopen(), chip.c.storage_is_untidy()))
    assert seen[4:] == [([1] * 5 + [2, 3, 4, 5, 6], False), ([7, 0], True), ([7, 0, 8], True)]


def test_a_bank_that_only_looks_erased_is_erased_again():
    chip = Chip()
    chip.begin([1])
    assert not chip.work()
    assert not chip.operations


def test_a_worn_cell_is_passed_over():
    chip = Chip()
    chip.worn = {(0, 3), (0, 20), (1, 9)}
    for number in range(30):
        chip.save([number] * 5)
        assert chip.reopen() == [number] * 5


def test_flash_that_no_longer_erases_keeps_the_last_record():
    chip = Chip()
    for number in range(8):
        chip.save([number] * 5)
    chip.erasable = False
    chip.begin([99] * 5)
    chip.c.storage_tidy()
    assert not chip.work()
    assert chip.reopen() == [7] * 5


def test_what_another_program_or_format_left_is_no_record():
    chip = Chip()
    chip.save([1, 2, 3])
    later_format = [[bank[0] + (1 << 24), *bank[1:]] for bank in chip.banks]
    draw = random.Random(0)
    for banks in (later_format, [[draw.getrandbits(32) for _ in range(n)] for n in SIZES]):
        chip = Chip(banks)
        assert chip.allowed == ([],)
        chip.save([4])
        assert chip.reopen() == [4]


def test_the_first_format_stays_readable():
    crc = zlib.crc32(struct.pack("<4I", 1, 7, 10, 20))
    written = [int.from_bytes(b"ECU1", "little"), 7, 10, 20, crc, 0x5EA10002]
    assert Chip([[BLANK] * 32, written + [BLANK] * 42]).allowed == ([10, 20],)
