"""Cuts the power in each flash operation of the real image, and looks at what it restores."""

import io
from functools import cache

from elftools.elf.elffile import ELFFile

from tests.support.emu.images import frames, telegram

_NOTHING = frames()


@cache
def _place_of_ecu(elf):
    symbol = ELFFile(io.BytesIO(elf)).get_section_by_name(".symtab").get_symbol_by_name("ecu")[0]
    return symbol["st_value"], symbol["st_size"]


class Life:
    """An ECU on a desk. Each pressure that it learns goes into a new record."""

    def __init__(self, target):
        self._target, self._chip = target, target.chip
        first, last = target.board.storage
        self._storage = first.address, first.size + last.size
        self._half = first.size
        self.kpa = 200

    @property
    def storage(self):
        return self._chip.read(*self._storage)

    @storage.setter
    def storage(self, contents):
        self._chip.write(self._storage[0], contents)

    def start(self):
        """Returns the ECU's RAM before its first tick, which depends on the record alone."""
        self._target.power(True)
        return self._chip.read(*_place_of_ecu(self._target.image.elf))

    def wait(self, ticks, ignition=True):
        for _ in range(ticks if self._chip.powered else 0):
            self._chip.step(_NOTHING, ignition)

    def learn(self, more_kpa=4):
        """One record: the ignition goes before the silent sensors bring fault codes."""
        if self._chip.powered:
            self._chip.step(frames(telegram(self.kpa + more_kpa)), True)
            self.wait(10)
            self.wait(50, ignition=False)

    def fill_up(self):
        """The first half, as unfinished saves would, until no change fits."""
        written = self.storage[: self._half].rstrip(b"\xff")
        self.storage = written.ljust(self._half - 8, b"\0")

    def park(self):
        if self._chip.powered:
            self._chip.set_ignition(False)
            self._chip.run(7)

    def cut_everywhere(self, action, shares, spared=0):
        """From power-on to the end of `action`. Returns the number of writes and of erases.

        So many of the first operations are `spared`.
        """
        before = self.storage
        old = self.start()
        action()
        writes, erases = self._chip.counts.flash_writes, self._chip.counts.flash_erases
        after, new = self.storage, self.start()
        for operation in range(1 + spared, writes + erases + 1):
            for share in shares:
                self.storage = before
                self._chip.cut_power_at(operation, share)
                self.start()
                action()
                assert not self._chip.powered
                found = self.start()
                assert found in (old, new), (operation, share)
                self.learn(more_kpa=8)
                assert self.start() not in (old, new), f"no record follows {(operation, share)}"
        self.storage = after
        return writes, erases


def a_power_cut_in_any_flash_operation_leaves_the_old_record_or_the_new(target, shares=(0.5,)):
    """Returns the number of cuts."""
    life, first = Life(target), target.board.storage[0].size

    def used(offset):
        return life.storage[offset : offset + 8] != b"\xff" * 8

    def learn_and_park():
        life.learn()
        life.park()

    new_chip = life.cut_everywhere(lambda: None, shares)
    first_record = life.cut_everywhere(life.learn, shares)
    life.kpa += 4
    life.fill_up()
    full = life.storage
    other_half = life.cut_everywhere(life.learn, shares)
    assert used(first + 4) and used(4)
    life.kpa += 4
    next_start = life.cut_everywhere(lambda: None, shares)
    assert not used(4)
    life.storage = full
    parked = life.cut_everywhere(learn_and_park, shares, spared=other_half[0])
    assert not used(4)
    assert new_chip[1] and first_record[0] and other_half[0] and next_start[1] and parked[1]
    counts = (*new_chip, *first_record, *other_half, *next_start, *parked)
    return len(shares) * (sum(counts) - other_half[0])
