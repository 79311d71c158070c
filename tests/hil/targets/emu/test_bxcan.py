"""The model of bxCAN and of the wire, against what ST documents."""

import pytest

from tests.support.emu.images import frames
from tests.support.emu.probe import F1, F4, Probe

MCR, MSR, TSR, RF0R, RF1R, IER, ESR, BTR = range(0x4000_6400, 0x4000_6420, 4)
TX, RX, FMR, BANK = 0x4000_6580, 0x4000_65B0, 0x4000_6600, 0x4000_6640
FM1R, FS1R, FFA1R, FA1R = FMR + 4, FMR + 0xC, FMR + 0x14, FMR + 0x1C
TXFP, RFLM, NART, ABOM = 4, 8, 16, 64
BOFF = 4


@pytest.fixture(params=[F1, F4])
def probe(request):
    return Probe(request.param)


def start(probe, mcr=0, without="", bank=(0, 0), wide=1, as_list=0):
    """500 kbit/s on PB8 and PB9, with one step left out."""
    if without != "crystal":
        probe.start_crystal()
    probe.enable_clocks(apb1=(without != "clock") << 25)
    if probe.is_f1:
        probe[0x4001_0004] = (without != "route") << 14
        probe[0x4001_0C04] = 0x44444444 if without == "tx pin" else 0x444444B4
    else:
        probe[0x4002_0424] = 0x88 if without == "route" else 0x99
        probe[0x4002_0400] |= 0x20000 if without == "tx pin" else 0xA0000
    if without != "init mode":
        probe[MCR] = 1
        probe.run(100e-6)
    prescaler = probe.chip.core_hz // 8_000_000 + (without == "bit rate")
    probe[BTR] = 0x011C0000 | prescaler - 1
    probe[FS1R], probe[FM1R], (probe[BANK], probe[BANK + 4]) = wide, as_list, bank
    probe[FA1R] = without != "filter"
    if without != "filter start":
        probe[FMR] &= ~1
    probe[MCR] = mcr | 2 * (without == "waking")
    probe.run(200e-6)


def request(probe, mailbox, frame_id):
    probe[TX + 16 * mailbox + 4], probe[TX + 16 * mailbox + 8] = 2, 0xBEEF
    probe[TX + 16 * mailbox] = frame_id << 21 | 1


def received(probe, *ids, **options):
    probe.chip.send(frames(*((frame_id, bytes(8)) for frame_id in ids)), **options)
    probe.run(0.002)
    found = []
    while probe[RF0R] & 3:
        found.append(probe[RX] >> 21)
        probe[RF0R] = 0x20
    return found


def test_reset_values(probe):
    probe.enable_clocks(apb1=1 << 25)
    values = [probe[register] for register in (MCR, MSR, TSR, BTR, FMR)]
    assert values == [0x00010002, 0x00000C02, 0x1C000000, 0x01230000, 0x2A1C0E01]


@pytest.mark.parametrize(
    ("without", "receives", "sends"),
    [
        ("", True, True),
        ("filter", False, True),
        ("filter start", False, True),
        ("tx pin", True, False),
        *((step, False, False) for step in ("clock", "route", "init mode", "bit rate", "waking")),
        ("crystal", False, False),
    ],
)
def test_each_step_of_the_set_up_is_needed(probe, without, receives, sends):
    start(probe, without=without)
    assert received(probe, 5) == [5] * receives
    request(probe, 0, 0x123)
    probe.run(0.001)
    sent = [(f["id"], bytes(f["data"][: f["length"]])) for f in probe.sent]
    assert sent == [(0x123, b"\xef\xbe")] * sends


@pytest.mark.parametrize(("mcr", "kept"), [(0, [1, 2, 5]), (RFLM, [1, 2, 3])])
def test_the_fifo_is_three_deep(probe, mcr, kept):
    start(probe, mcr)
    assert received(probe, 1, 2, 3, 4, 5) == kept
    assert (probe[RF0R], probe.chip.counts.frames_overrun) == (0x10, 2)


def test_frames_arrive_at_wire_spacing(probe):
    start(probe)
    probe.chip.send(frames(*[(1, bytes(8))] * 3))
    counts = []
    for seconds in (215e-6, 15e-6, 205e-6, 15e-6):  # 111 bits take 222 µs
        probe.run(seconds)
        counts.append(probe.chip.counts.frames_received)
    assert counts == [0, 1, 1, 2]


@pytest.mark.parametrize(
    ("wide", "as_list", "bank", "taken"),
    [
        (1, 0, (2 << 21, 0x7FE << 21 | 2), [2, 3]),
        (1, 1, (1 << 21, 4 << 21), [1, 4]),
        (0, 0, (0xFFF0 << 16 | 1 << 5, 0xFFD0 << 16 | 4 << 5), [1, 4, 5]),
        (0, 1, (2 << 21 | 9 << 5, 5 << 21 | 3 << 5), [2, 3, 5]),
    ],
)
def test_each_kind_of_filter(probe, wide, as_list, bank, taken):
    start(probe, bank=bank, wide=wide, as_list=as_list)
    assert received(probe, 1, 2, 3, 4, 5) == taken
    assert received(probe, *taken, remote=True) == []


def test_a_plain_zero_in_fmr_gives_every_bank_to_can2():
    probe = Probe(F4)
    start(probe)
    probe[FMR] = 0
    assert received(probe, 1) == []


def test_the_receive_interrupt_is_a_level(probe):
    start(probe)
    probe[IER] = 2
    probe.chip.send(frames((1, b"")))
    for _ in range(2):
        probe[0xE000E100] = 1 << 20
        probe.run(200e-6)
    assert probe.log == [36, 1036] * 2


@pytest.mark.parametrize(("mcr", "order"), [(0, [7, 8, 9]), (TXFP, [9, 7, 8])])
def test_the_order_of_sending(probe, mcr, order):
    start(probe, mcr)
    probe.chip.send(frames((1, bytes(8))))  # keeps the wire busy meanwhile
    for mailbox, frame_id in ((2, 9), (0, 7), (1, 8)):
        request(probe, mailbox, frame_id)
    probe[TX] = 0x55 << 21  # too late
    probe.run(0.001)
    assert [frame["id"] for frame in probe.sent] == order
    assert probe[TSR] == 0x1C030303


def test_alone_it_turns_passive_and_tries_until_it_is_heard(probe):
    start(probe)
    probe.chip.set_bus("alone")
    request(probe, 0, 1)
    probe.run(0.01)
    assert probe[ESR] == 128 << 16 | 3 << 4 | 0b011
    probe.chip.set_bus("healthy")
    probe.run(0.001)
    assert len(probe.sent) == 1


@pytest.mark.parametrize("mcr", [0, NART])
def test_an_abort_or_a_single_attempt_empties_the_mailbox(probe, mcr):
    start(probe, mcr)
    probe.chip.set_bus("alone")
    request(probe, 0, 1)
    probe[TSR] = 0 if mcr else 0x80
    probe.run(0.001)
    assert probe[TSR] == 0x1C000009


@pytest.mark.parametrize("mcr", [0, ABOM])
def test_bus_off_ends_by_itself_only_if_asked_to(probe, mcr):
    start(probe, mcr)
    probe.chip.set_bus("shorted")
    request(probe, 0, 1)
    probe.run(0.01)
    assert probe[ESR] & BOFF
    probe.chip.set_bus("healthy")
    probe.run(0.004)
    assert len(probe.sent) == bool(mcr)
    for mode in (1, 0):
        probe[MCR] = mode
        probe.run(0.004)
    assert len(probe.sent) == 1
