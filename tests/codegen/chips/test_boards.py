"""Board files, and the clocks, bit timing and filters that are derived from them."""

import random
from dataclasses import replace

import pytest

from ecugen.chips.board import built_in_boards, load_board
from ecugen.chips.chips import MHZ
from ecugen.chips.clocks import bit_timing, clock_tree
from ecugen.chips.families import CHIPS
from ecugen.chips.filters import fit_filters
from ecugen.errors import InputError
from tests.support.emu.firmware_builds import edited_board

F1, F4, DISCOVERY = "nucleo-f103rb", "nucleo-f446re", "stm32f4discovery"


@pytest.mark.parametrize(
    ("name", "apb1_mhz", "wait_states", "banks"),
    [
        (F1, 36, 2, [(0x0801C000, 8192), (0x0801E000, 8192)]),
        (F4, 42, 5, [(0x0800C000, 16384), (0x08010000, 65536)]),
        (DISCOVERY, 42, 5, [(0x0800C000, 16384), (0x08010000, 65536)]),
    ],
)
def test_the_built_in_boards(name, apb1_mhz, wait_states, banks):
    board = load_board(name)
    assert (board.clock.apb1_hz, board.clock.wait_states) == (apb1_mhz * MHZ, wait_states)
    assert [(bank.address, bank.size) for bank in board.storage] == banks


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (F4, "format = 1", "format = 2", "reads up to format 1"),
        (F4, '"stm32f446re"', '"stm32f446ze"', "Did you mean 'stm32f446re'"),
        (F4, "bit_rate", "bitrate", "Did you mean 'bit_rate'"),
        (F4, '"external"', '"bypass"', "clock.source: .*'crystal' or 'external'"),
        (F4, '"PB8"', '"PC8"', "can.0.rx: PC8 cannot receive CAN.*PA11, PB8, PB5, PB12"),
        (F4, '"PB9"', '"PB6"', "can.0.tx: PB6 cannot send.*PA12, PB9"),
        (F1, '"PB9"', '"PA12"', r"PA12 cannot send.*from: PB9\."),
        (F4, '"PB12"\ntx = "PB13"', '"PA11"\ntx = "PA12"', "can.1: .* lead to CAN1"),
        (F4, '"PB8"', '"PD0"', "has no pin 'PD0'"),
        (F4, '"PA6"', '"PB11"', "lamps.bas_lamp: .* has no pin 'PB11'"),
        (F4, '"PA6"', '"D12"', "has no pin 'D12'"),
        (F4, '"PA6"', '"PA13"', "debug port"),
        (F4, '"PA6"', '"PC13"', "too weak"),
        (F4, '"PA6"', '"PB9"', "PB9 is already taken by can.0.tx"),
        (F4, '"PC1"', '"PA0"', "spare_lamps: PA0 is already taken by ignition"),
        (F4, "500_000", "800_000", "800_000 cannot be made.*250_000, 500_000, 1_000_000"),
        (F4, "500_000", "500", r"can.0.bit_rate: .*\(found 500\)$"),
        (F4, "500_000", "2_000_000", "can.0.bit_rate"),
        (F4, "500_000", "500_000\nsample_point = 95", "nearest to 95 % is 85.7 %"),
        (F4, "168_000_000", "180_000_000", "core_hz is 180_000_000.*168_000_000"),
        (F1, "72_000_000", "70_000_000", "nearest core_hz is 72_000_000"),
        (F1, "= 8_000_000", "= 8", "source_hz is 8.*4_000_000 to 16_000_000"),
        (F4, "first = 3", "first = 0", "from 1 to 7"),
        (F4, "first = 3", "first = 4", "two sectors or more"),
        (F1, "last = 127", "last = 128", "from 1 to 127"),
    ],
)
def test_a_mistake_is_named_with_its_file(name, old, new, message, tmp_path):
    with pytest.raises(InputError, match=f"mine.toml: .*{message}"):
        load_board(edited_board(tmp_path, name, (old, new)))


def test_one_controller_may_have_single_brackets_and_none_is_refused(tmp_path):
    assert load_board(edited_board(tmp_path, F1, ("[[can]]", "[can]"))).can == load_board(F1).can
    table = '[[can]]\nrx = "PB8"  # D15\ntx = "PB9"  # D14\nbit_rate = 500_000'
    with pytest.raises(InputError, match="can: it is empty"):
        load_board(edited_board(tmp_path, F1, (table, ""), ("format = 1", "can = []")))


def test_an_unknown_board_gets_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'nucleo-f446re'"):
        load_board("nucleo-f446")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encoding_line_ends_and_letter_case_do_not_matter(encoding, tmp_path):
    text = built_in_boards()[F4].read_text(encoding="utf-8")
    text = text.replace('"PB8"', '"pb8"').replace("stm32f446re", "STM32F446RE")
    text = text.replace('"external"', '"External"')
    path = tmp_path / "mine.toml"
    path.write_text(text, encoding=encoding, newline="\r\n")
    assert load_board(path) == replace(load_board("NUCLEO-F446RE"), path=path)


@pytest.mark.parametrize(
    ("chip", "source_mhz", "core_mhz"),
    [
        *(("stm32f103rb", *pair) for pair in ((8, 48), (8, 64), (12, 72), (16, 72), (4, 32))),
        *(("stm32f405rg", s, c) for s in (4, 8, 12, 25, 26) for c in (32, 60, 84, 120, 168)),
    ],
)
def test_a_clock_tree_keeps_the_data_sheets_limits(chip, source_mhz, core_mhz):
    clock = clock_tree(CHIPS[chip], "crystal", source_mhz * MHZ, core_mhz * MHZ)
    pll = clock.pll
    assert source_mhz * pll.n == core_mhz * pll.m * pll.p
    if chip == "stm32f103rb":
        assert pll.m in (1, 2) and 2 <= pll.n <= 16 and clock.apb1_hz <= 36 * MHZ
        assert clock.wait_states == (2 if core_mhz > 48 else 1)
    else:
        vco = source_mhz / pll.m * pll.n
        assert 1 <= source_mhz / pll.m <= 2 and 100 <= vco <= 432 and pll.p in (2, 4, 6, 8)
        assert 2 <= pll.q <= 15 and vco / pll.q <= 48
        assert clock.apb1_hz <= 42 * MHZ and core_mhz / clock.apb2_divider <= 84
        assert 30 * clock.wait_states < core_mhz <= 30 * (clock.wait_states + 1)


@pytest.mark.parametrize(
    ("bus_mhz", "bit_rate", "sample_point", "expected"),
    [
        (42, 500_000, 87.5, (6, 11, 2, 2)),
        (42, 1_000_000, 87.5, (3, 11, 2, 2)),
        (36, 500_000, 87.5, (4, 15, 2, 2)),
        (36, 125_000, 87.5, (18, 13, 2, 2)),
        (36, 500_000, 75, (6, 8, 3, 3)),
    ],
)
def test_bit_timing(bus_mhz, bit_rate, sample_point, expected):
    timing = bit_timing(bus_mhz * MHZ, bit_rate, sample_point)
    assert (timing.prescaler, timing.before, timing.after, timing.jump) == expected


def passes(filters, identifier, extended):
    return any(f.extended == extended and identifier & f.mask == f.id for f in filters)


@pytest.mark.parametrize("count", [0, 14, 15, 60])
def test_filters_fit_the_banks_and_pass_all_that_is_wanted(count):
    draw = random.Random(count)
    wanted = [(draw.getrandbits(29 if i % 3 else 11), bool(i % 3)) for i in range(count)]
    filters = fit_filters(wanted)
    assert len(filters) <= 14
    assert all(passes(filters, *identifier) for identifier in wanted)


def test_filters_pass_nothing_else_where_the_banks_allow():
    wanted = {*range(0x100, 0x150, 0x10), *range(0x200, 0x210), 0x220, *range(0x300, 0x304), 0x310}
    filters = fit_filters((identifier, False) for identifier in wanted)
    assert {i for i in range(0x800) if passes(filters, i, False)} == wanted
    assert not passes(filters, 0x100, True)
