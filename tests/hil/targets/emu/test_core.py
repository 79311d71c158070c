"""The emulated core against the ARMv7-M exception model, and the memory map."""

import pytest

from ecugen.chips.board import load_board
from ecugen.errors import InputError
from ecuhil.targets.emu.chip import EmulatedChip
from ecuhil.targets.target import TargetError
from tests.support.emu.probe import F1, F4, HARD_FAULT, Probe

ISER, ISPR, IPR = 0xE000E100, 0xE000E200, 0xE000E400
SYST_CSR, SYST_RVR, SYST_CVR = 0xE000E010, 0xE000E014, 0xE000E018
AIRCR, SHCSR = 0xE000ED0C, 0xE000ED24
CPSID, CPSIE, WFI, UDF, SVC = 0xB672, 0xB662, 0xBF30, 0xDE00, 0xDF00
MSR_BASEPRI = (0xF380, 0x8811)
LOAD, JUMP = 0x6800, 0x4700  # from and to r0


@pytest.fixture(params=[F1, F4])
def probe(request):
    return Probe(request.param)


def start_systick(probe, cycles, csr=0b111):
    probe[SYST_RVR], probe[SYST_CVR], probe[SYST_CSR] = cycles - 1, 0, csr


def test_interrupts_leave_a_computation_as_it_is(probe):
    undisturbed = probe.churn(2000)
    start_systick(probe, 211)
    assert probe.churn(2000) == undisturbed
    assert probe.handlers_run > 500


@pytest.mark.parametrize(("csr", "divider"), [(0b111, 1), (0b011, 8)])
def test_systick_counts_its_clock(probe, csr, divider):
    start_systick(probe, probe.chip.core_hz // 1000 // divider, csr)
    probe.run(0.0105)
    assert probe.handlers_run == 10


@pytest.mark.parametrize(
    ("second", "group", "log"),
    [
        (0x10, 0, [16, 17, 1017, 1016]),
        (0x20, 0, [16, 1016, 17, 1017]),
        (0x10, 5, [16, 1016, 17, 1017]),
    ],
)
def test_only_a_more_urgent_group_preempts(probe, second, group, log):
    probe[AIRCR] = 0x05FA0000 | group << 8
    probe[IPR], probe[ISER] = second << 8 | 0x20, 0b11
    probe.pend_inside_next_handler(0b10)
    probe[ISPR] = 0b01
    probe.run(100e-6)
    assert probe.log == log


def test_masks_hold_an_interrupt_back_until_they_are_lifted(probe):
    probe[IPR], probe[ISER] = 0x2040, 0b11
    probe.execute(CPSID)
    probe[ISPR] = 0b11
    probe.execute(*MSR_BASEPRI, r0=0x40)
    assert probe.log == []
    probe.execute(CPSIE)
    assert probe.log == [17, 1017]
    probe.execute(*MSR_BASEPRI, r0=0)
    assert probe.log == [17, 1017, 16, 1016]


def test_a_masked_interrupt_ends_the_sleep_and_is_not_taken(probe):
    start_systick(probe, probe.chip.core_hz // 1000)
    probe.execute(CPSID, WFI)
    assert probe.busy
    probe.run(0.001)
    assert (probe.busy, probe.log) == (False, [])


@pytest.mark.parametrize(
    ("code", "r0", "own_handler"),
    [(UDF, 0, 6), (JUMP, 0x0800_0400, 6), (LOAD, 0x3000_0000, 5), (LOAD, 0x2002_0000, 5)],
    ids=["undefined", "no Thumb bit", "nothing there", "past RAM"],
)
def test_a_fault_escalates_unless_its_handler_is_enabled(probe, code, r0, own_handler):
    probe.execute(code, r0=r0)
    assert probe.log == [HARD_FAULT]
    probe.restart()
    probe[SHCSR] = 0b111 << 16
    probe.execute(code, r0=r0)
    assert probe.log == [own_handler]


def test_a_supervisor_call_returns(probe):
    probe.execute(SVC)
    assert (probe.log, probe.busy) == ([11, 1011], False)


@pytest.mark.parametrize(("board", "log"), [(F1, [HARD_FAULT]), (F4, [])])
def test_only_the_m4_has_dsp_instructions(board, log):
    probe = Probe(board)
    probe.execute(0xFA80, 0xF040)
    assert probe.log == log


def test_a_reset_keeps_ram_and_power_does_not(probe):
    place, csr = 0x2000_2000, probe.rcc + (0x24 if probe.is_f1 else 0x74)
    assert len(set(probe.chip.read(place, 256))) > 100
    assert probe[csr] >> 26 == 0b0011
    probe[place], probe[csr] = 0x1234, 1 << 24
    probe[AIRCR] = 4  # without the key
    assert probe.chip.counts.resets == 0
    probe[AIRCR] = 0x05FA0004
    probe.run(100e-6)
    assert (probe[place], probe[csr] >> 26) == (0x1234, 0b0101)
    probe.restart()
    assert probe[place] != 0x1234


@pytest.mark.parametrize(
    "address", [0x4000_0000, 0x4000_6420, 0xE000_1004, 0xE000_ED94, 0x2200_0000]
)
def test_what_is_not_modelled_is_named(probe, address):
    probe.enable_clocks(apb1=1 << 25)
    with pytest.raises(
        TargetError, match=f"not modelled \\(0x{address:08X}\\), in the code at 0x08"
    ):
        probe[address]
    with pytest.raises(TargetError):  # it does not carry on
        probe.run(0.001)


def test_code_in_ram_and_the_fpu_are_refused():
    with pytest.raises(TargetError, match="code in RAM"):
        Probe(F4).execute(JUMP, r0=0x2000_2001)
    with pytest.raises(TargetError, match="FPU"):
        Probe(F4).execute(0xEE00, 0x0A10, SVC)


def test_blank_flash_locks_the_core_up():
    chip = EmulatedChip(load_board(F1), b"")
    chip.boot()
    assert (chip.counts.instructions, chip.counts.faults > 0, len(chip.run(1))) == (0, True, 0)


def test_an_image_too_large_for_the_chip_is_refused():
    with pytest.raises(InputError, match="131,073 bytes at 0x08000000 do not fit"):
        EmulatedChip(load_board(F1), bytes(128 * 1024 + 1))
