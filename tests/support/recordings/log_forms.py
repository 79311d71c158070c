"""The same traffic in every form of log."""

import random

import can
import pytest

TEXT_FORMS = ["log", "asc", "trc", "csv", "savvycan", "screen", "decimal"]
FORMS = [*TEXT_FORMS, "blf", "plain-blf"]


def traffic(count):
    """Each ID keeps its length, as on a real bus."""
    chance = random.Random(1)
    kinds = [
        (0x7FF, False, 8),
        (0x12, True, 3),
        (0x1FFFFFFF, True, 8),
        (0, False, 1),
        (5, False, 0),
    ]
    return [
        can.Message(
            timestamp=1_700_000_000 + number / 100,
            arbitration_id=frame_id,
            is_extended_id=extended,
            data=chance.randbytes(length),
            channel=0,
        )
        for number, (frame_id, extended, length) in enumerate(chance.choices(kinds, k=count))
    ]


def savvycan_line(m):
    data = "".join(f"{byte:02X}," for byte in m.data)
    return (
        f"{round(m.timestamp * 1e6)},{m.arbitration_id:08X},{m.is_extended_id},Rx,0,{m.dlc},{data}"
    )


def screen_line(m):
    digits = 8 if m.is_extended_id else 3
    return (
        f" ({m.timestamp:.6f})  can0  {m.arbitration_id:0{digits}X}   [{m.dlc}]  {m.data.hex(' ')}"
    )


def decimal_line(m):
    data = " ".join(map(str, m.data))
    return (
        f"{m.timestamp % 1000:.6f} 1 {m.arbitration_id}{'x' * m.is_extended_id} Rx d {m.dlc} {data}"
    )


BY_LINE = {
    "savvycan": ("Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8", savvycan_line),
    "screen": ("", screen_line),
    "decimal": ("base dec  timestamps absolute", decimal_line),
}


def write(folder, form, messages):
    """The name that is returned says nothing of the form."""
    path = folder / f"written.{form}"
    if form in BY_LINE:
        header, line = BY_LINE[form]
        path.write_text("\n".join([header, *map(line, messages), ""]))
    else:
        if "blf" in form:
            writer = can.BLFWriter(path, compression_level=0 if form == "plain-blf" else 6)
            writer.max_container_size = 500
        else:
            writer = can.Logger(path)
        with writer:
            for message in messages:
                writer.on_message_received(message)
    return path.replace(folder / "Fahrt über Land.dat")


def assert_same(rows, messages):
    assert [(row.id, row.extended, row.fd, row.data) for row in rows] == [
        (m.arbitration_id, m.is_extended_id, m.is_fd, m.data) for m in messages
    ]
    times = [m.timestamp - messages[0].timestamp for m in messages]
    assert [row.time for row in rows] == pytest.approx(times, abs=2e-6)
