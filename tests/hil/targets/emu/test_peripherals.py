"""The models of clocks, pins, flash, watchdog and USART, against what ST documents."""

import pytest

from ecuhil.targets.target import TargetError
from tests.support.emu.probe import F1, F4, HARD_FAULT, Probe

IWDG, USART2 = 0x4000_3000, 0x4000_4400
PLACE = 0x0800_C000  # sector 3 of the F4
KEYS = (0x45670123, 0xCDEF89AB)


@pytest.fixture(params=[F1, F4])
def probe(request):
    return Probe(request.param)


def flash_registers(probe):
    """ACR, KEYR, SR and CR."""
    base = 0x4002_2000 if probe.is_f1 else 0x4002_3C00
    return base, base + 4, base + 0xC, base + 0x10


def switch_to_pll(probe, wait_states, apb_dividers=True):
    probe.start_crystal()
    cfgr = probe.rcc + (4 if probe.is_f1 else 8)
    if probe.is_f1:
        probe[cfgr] |= 0x001D0000 | 0x400 * apb_dividers
    else:
        probe[probe.rcc + 4] = 0x27405408
        probe[cfgr] |= 0x9400 * apb_dividers
    probe[probe.rcc] |= 1 << 24
    probe[flash_registers(probe)[0]] = wait_states
    probe[cfgr] = probe[cfgr] & ~3 | 2
    assert probe[cfgr] >> 2 & 3 == 1  # the PLL has not locked yet
    probe.run(0.001)


@pytest.mark.parametrize(("board", "wait_states", "mhz"), [(F1, 2, 72), (F4, 5, 168)])
def test_full_speed_needs_wait_states_and_bus_dividers(board, wait_states, mhz):
    probe = Probe(board)
    switch_to_pll(probe, wait_states)
    assert probe.chip.core_hz == mhz * 10**6
    with pytest.raises(TargetError, match="too few wait states"):
        switch_to_pll(Probe(board), wait_states - 1)
    with pytest.raises(TargetError, match="bus too fast"):
        switch_to_pll(Probe(board), wait_states, apb_dividers=False)


@pytest.mark.parametrize(("board", "needed"), [(F4, 1), ("stm32f4discovery", 0)])
@pytest.mark.parametrize("bypass", [0, 1])
def test_the_oscillator_starts_only_in_the_mode_that_it_is_soldered_for(board, needed, bypass):
    probe = Probe(board)
    probe[probe.rcc] |= bypass << 18
    probe[probe.rcc] |= 1 << 16
    probe.run(0.003)
    assert bool(probe[probe.rcc] & 1 << 17) == (bypass == needed)


def test_a_lamp_needs_a_clocked_push_pull_output(probe):
    port = 0x4001_0800 if probe.is_f1 else 0x4002_0000

    def light_pa6():
        probe[port] = 0x42444444 if probe.is_f1 else 0xA8001000
        probe[port + (0x10 if probe.is_f1 else 0x18)] = 1 << 6
        return probe.chip.lamps

    assert light_pa6() == 0
    probe.enable_clocks()
    assert light_pa6() == 1
    probe[port + 4 * (not probe.is_f1)] |= 4 << 24 if probe.is_f1 else 1 << 6  # open drain
    assert probe.chip.lamps == 0


def program(probe, value, keys=KEYS):
    """16 bits."""
    _, keyr, _, cr = flash_registers(probe)
    for key in keys:
        probe[keyr] = key
    probe[cr] = 1 if probe.is_f1 else 0x101
    probe.write_16(PLACE, value)
    probe.run(200e-6)
    return int.from_bytes(probe.chip.read(PLACE, 2), "little")


def start_erase(probe):
    cr = flash_registers(probe)[3]
    if probe.is_f1:
        probe[cr + 4], probe[cr] = PLACE, 0x42
    else:
        probe[cr] = 0x1021A


@pytest.mark.parametrize("keys", [(), KEYS[::-1]], ids=["no keys", "wrong keys"])
def test_locked_flash_stays_as_it_is(probe, keys):
    assert program(probe, 0x1234, keys) == 0xFFFF
    assert probe.log == [HARD_FAULT] or probe[flash_registers(probe)[2]] == 1 << 7


def test_a_used_cell_must_be_erased_and_the_core_waits_for_that(probe):
    assert program(probe, 0x00FF) == 0x00FF
    assert program(probe, 0x0F0F, keys=()) == (0x00FF if probe.is_f1 else 0x000F)
    assert probe[flash_registers(probe)[2]] & 0xD4 == (4 if probe.is_f1 else 0)
    start_erase(probe)
    before = probe.chip.counts.instructions
    probe.run(0.039 if probe.is_f1 else 0.499)
    assert probe.chip.counts.instructions == before
    probe.run(0.002)
    assert probe[PLACE] == 0xFFFFFFFF


def test_a_store_of_the_wrong_width_is_refused(probe):
    program(probe, 0x1234)
    probe[PLACE + 4] = 0
    assert probe.chip.read(PLACE + 4, 4) == b"\xff" * 4
    assert probe.log == [HARD_FAULT] if probe.is_f1 else probe[flash_registers(probe)[2]] == 1 << 6


def test_flash_outlasts_power_and_an_erase_that_is_cut_is_torn(probe):
    program(probe, 0x1234)
    probe.chip.write(PLACE + 2, bytes(1022))
    probe.restart()
    assert probe[PLACE] == 0x1234
    for key in KEYS:
        probe[flash_registers(probe)[1]] = key
    start_erase(probe)
    probe.run(0.02 if probe.is_f1 else 0.25)
    probe.chip.power(False)
    erased_bits = int.from_bytes(probe.chip.read(PLACE, 1024)).bit_count()
    assert erased_bits == pytest.approx(4096, rel=0.1)


def test_the_data_cache_must_be_reset_after_an_erase():
    probe = Probe(F4)
    probe[flash_registers(probe)[0]] = 1 << 10
    program(probe, 0)
    start_erase(probe)
    probe.run(0.501)
    with pytest.raises(TargetError, match="data cache"):
        program(probe, 0, keys=())


@pytest.mark.parametrize("unlock", [True, False])
def test_the_watchdog_bites_when_it_is_not_fed(probe, unlock):
    probe[IWDG] = 0xCCCC
    probe[IWDG] = 0x5555 if unlock else 0
    probe[IWDG + 8] = 99
    probe.run(0.001)
    timeout = 400 / (60_000 if probe.is_f1 else 47_000)
    for _ in range(2):
        probe[IWDG] = 0xAAAA
        probe.run(0.95 * timeout)
    assert probe.chip.counts.resets == 0
    probe.run(0.1 * timeout)
    assert probe.chip.counts.watchdog_resets == unlock


def start_usart(probe, baud):
    probe.enable_clocks(apb1=1 << 17)
    if probe.is_f1:
        probe[0x4001_0800] = 0x44444B44
    else:
        probe[0x4002_0020], probe[0x4002_0000] = 0x7700, 0xA80000A0
    probe[USART2 + 8], probe[USART2 + 0xC] = round(probe.chip.core_hz / baud), 0x202C


def test_the_usart_holds_one_byte_each_way(probe):
    start_usart(probe, 115_200)
    probe[USART2 + 4], probe[USART2 + 4] = b"ok"
    probe[0xE000E104] = 1 << 6
    probe.chip.write_serial(b"ab")
    probe.run(0.001)
    assert (probe.chip.read_serial(), probe.log) == (b"ok", [54, 1054])
    assert [probe[USART2], probe[USART2 + 4], probe[USART2]] == [0xE8, ord("a"), 0xC0]


def test_the_usart_needs_the_hosts_baud_rate(probe):
    start_usart(probe, 57_600)
    for baud, heard in ((115_200, b""), (57_600, b"x")):
        probe.chip.set_baud(baud)
        probe[USART2 + 4] = ord("x")
        probe.run(0.001)
        assert probe.chip.read_serial() == heard
