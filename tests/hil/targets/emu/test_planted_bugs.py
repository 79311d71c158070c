"""A bug in each driver, and the trial in which the emulator catches it.

One image holds them all. A word in flash chooses the one that is live.
"""

import struct
from functools import cache

import pytest

from ecugen.chips.board import load_board
from ecugen.chips.image import image_sources, link_image
from ecugen.files.resources import FIRMWARE
from ecuhil.targets.emu.target import EmuTarget
from ecuhil.targets.target import TargetError
from tests.support.emu import trials as trials
from tests.support.emu.firmware_builds import whole_ecu
from tests.support.emu.images import F1, F4
from tests.support.emu.power_cuts import Life

CHOICE = 0x0800_BFFC
STOP = trials.a_stop_gives_the_frames_of_sil_across_the_wrap_of_the_tick
HANG = trials.a_hung_main_loop_gives_a_reset_and_a_code
BUS_OFF = trials.it_comes_back_from_bus_off_with_a_code
RESET = trials.a_testers_reset_waits_for_the_answer_and_the_record


def a_torn_record_is_not_taken(target):
    life = Life(target)
    life.start()
    life.learn()
    life.kpa += 4
    old = life.start()
    life.learn()
    new, after = life.start(), life.storage
    assert new != old
    # One bit of the new record's last value has not been programmed.
    changed = len(after[:8192].rstrip(b"\xff")) - 12
    life.storage = (
        after[:changed] + bytes([after[changed] | after[changed] + 1]) + after[changed + 1 :]
    )
    assert life.start() == old


def skip(statement):
    return statement, f"if (!BUG) {{ {statement} }}"


def swap(right, wrong):
    return right, f"(BUG ? ({wrong}) : ({right}))"


BUGS = {
    "RAM is not cleared": ("startup.c", *skip("bss_start[i] = 0u;"), STOP),
    "no wait states": ("clock.c", *swap("BOARD_WAIT_STATES", "0u"), STOP),
    "the PLL is too slow": ("family_clock.h", *swap("BOARD_PLL_N", "BOARD_PLL_N - 1u"), STOP),
    "the oscillator is not bypassed": (
        "clock.c",
        *skip("REG(RCC, RCC_CR) |= RCC_CR_HSEBYP;"),
        STOP,
    ),
    "the crystal is not watched": (
        "clock.c",
        *skip("REG(RCC, RCC_CR) |= RCC_CR_CSSON;"),
        trials.so_does_one_that_stops_on_the_way,
    ),
    "units get no clock": ("clock.c", *skip("REG(RCC, enable_register) |= units;"), STOP),
    "the tick is 1 % long": (
        "tick.c",
        *swap("ECU_TICK_MS * clock_cycles_per_ms()", "clock_cycles_per_ms() / 100u * 202u"),
        STOP,
    ),
    "the tick does not wrap": (
        "tick.c",
        *swap("ticks_due - ticks_begun", "ticks_due > 0u ? ticks_due - ticks_begun : 6u"),
        STOP,
    ),
    "all lamps light together": (
        "pins.c",
        *swap("(lamps & BIT((uint32_t)lamp)) != 0u", "true"),
        STOP,
    ),
    "the wrong pin sends": ("pins.c", "set_up(transmit,", "set_up(BUG ? 0x0Cu : transmit,", STOP),
    "filters stay in set-up": ("can_setup.c", *skip("REG(CAN1, CAN_FMR) &= ~CAN_FMR_FINIT;"), STOP),
    "the wrong bit rate": ("can_setup.c", *swap("port->timing", "port->timing + 1u"), STOP),
    "no recovery from bus-off": ("can_setup.c", *swap("CAN_MCR_ABOM", "0u"), BUS_OFF),
    "the FIFO is not released": (
        "can.c",
        "= CAN_RF0R_RFOM0 |",
        "= (BUG ? 0u : CAN_RF0R_RFOM0) |",
        STOP,
    ),
    "a length code is taken as bytes": (
        "can.c",
        *swap("slot->length < DATA_BYTES", "true"),
        trials.long_length_codes_mean_eight_bytes,
    ),
    "stale frames are kept": (
        "can.c",
        *swap("outbox->stuck_ticks >= MOST_STUCK_TICKS", "false"),
        trials.alone_on_the_bus_it_runs_on_and_later_sends_nothing_stale,
    ),
    "flash stays locked": ("flash.c", *skip("REG(FLASH, FLASH_KEYR) = SECOND_KEY;"), RESET),
    "the wrong part is erased": (
        "flash.c",
        "start_erase(unit);",
        "start_erase(BUG ? 0u : unit);",
        STOP,
    ),
    "the CRC is not checked": (
        "storage.c",
        *swap("flash[end - 2u] == ~crc", "true"),
        a_torn_record_is_not_taken,
    ),
    "the watchdog is not started": ("watchdog.c", *skip("REG(IWDG, IWDG_KR) = KEY_START;"), HANG),
    "the watchdog is not fed": ("watchdog.c", *skip("REG(IWDG, IWDG_KR) = KEY_FEED;"), STOP),
    "reset flags are not cleared": ("reset.c", *swap("flags | RCC_CSR_RMVF", "flags"), HANG),
    "a reset does not wait for the record": (
        "main.c",
        "save_at_once();\n    reset_and_restart",
        "if (!BUG) { save_at_once(); }\n    reset_and_restart",
        RESET,
    ),
}


@cache
def buggy(name):
    ecu, board = whole_ecu(), load_board(name)
    sources = image_sources(ecu, board)
    for number, (file, right, wrong, _) in enumerate(BUGS.values()):
        assert right in sources[f"firmware/{file}"], right
        wrong = wrong.replace("BUG", f"(*(const volatile uint32_t *){CHOICE}u == {number}u)")
        sources[f"firmware/{file}"] = sources[f"firmware/{file}"].replace(right, wrong)
    return board, link_image(ecu, board, sources)


@cache
def passes_with_no_bug_live(trial, board):
    trial(EmuTarget(*buggy(board)))


@pytest.mark.parametrize("bug", BUGS)
@pytest.mark.parametrize("board", [F1, pytest.param(F4, marks=pytest.mark.long)])
def test_it_is_caught(board, bug):
    trial = BUGS[bug][-1]
    passes_with_no_bug_live(trial, board)
    target = EmuTarget(*buggy(board))
    target.chip.write(CHOICE, struct.pack("<I", [*BUGS].index(bug)))
    with pytest.raises((AssertionError, TargetError)):
        trial(target)


def test_each_driver_has_one():
    # These touch no register.
    no_drivers = {"vectors.c", "runtime.c", "divide.c"}
    drivers = {path.name for path in FIRMWARE.glob("core/*.c")} - no_drivers
    assert {bug[0] for bug in BUGS.values()} >= drivers > set()
