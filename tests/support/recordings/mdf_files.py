"""Writes MDF files: through asammdf, and byte by byte as a logger that lost power does."""

import struct

import numpy as np

START = 64  # of the header block


def write_signals(path, *groups, version="4.10", compression=0):
    """A group is its times, then (name, unit, samples) and optionally more for asammdf's Signal."""
    from asammdf import MDF, Signal

    with MDF(version=version) as mdf:
        for time, *signals in groups:
            mdf.append(
                [
                    Signal(np.asarray(samples), np.asarray(time), unit, name, **dict(*more))
                    for name, unit, samples, *more in signals
                ]
            )
        saved = mdf.save(path.with_name("saved"), compression=compression, overwrite=True)

    return saved.replace(path)


def unfinished_log(messages, with_ide=True):
    """Unsorted records with their payloads in a second group, and no counts or lengths."""
    data = bytearray(b"UnFinMF 4.11    logger  " + struct.pack("<4xH30xHH", 411, 0x25, 0))

    def block(kind, links, body=b""):
        data.extend(bytes(-len(data) % 8))
        at, size = len(data), 24 + 8 * len(links) + len(body)
        data.extend(struct.pack(f"<4s4xQQ{len(links)}Q", b"##" + kind, size, len(links), *links))
        data.extend(body)
        return at

    def link(at, index, target):
        struct.pack_into("<Q", data, at + 24 + 8 * index, target)

    def channel(name, after, byte, bit, bits, form=0, role=0, sync=0, parts=0, values=0):
        text = block(b"TX", [], name.encode().ljust(32, b"\0"))
        body = struct.pack("<BBBBIIII52x", role, sync, form, bit, byte, bits, 0, 0)
        return block(b"CN", [after, parts, text, 0, 0, values, 0, 0], body)

    def group(after, channels, record_id, flags, size):
        body = struct.pack("<QQHH4xII", record_id, 0, flags, ord("."), size, 0)
        return block(b"CG", [after, channels, 0, can_bus, 0, 0], body)

    block(b"HD", [0] * 6, bytes(32))
    can_bus = block(b"SI", [0] * 3, struct.pack("<BB6x", 2, 2))
    payloads = group(0, 0, 2, 1, 0)
    part = channel("CAN_DataFrame.DataBytes", 0, 14, 0, 64, form=10, role=1, values=payloads)
    part = channel("CAN_DataFrame.BusChannel", part, 12, 0, 2)
    part = channel("CAN_DataFrame.ID", part, 8, 0, 29 if with_ide else 32)
    if with_ide:
        part = channel("CAN_DataFrame.IDE", part, 11, 7, 1)
    part = channel("CAN_DataFrame.DataLength", part, 13, 0, 7)
    whole = channel("CAN_DataFrame", 0, 8, 0, 112, form=10, parts=part)
    time = channel("Timestamp", whole, 0, 0, 64, form=4, role=2, sync=1)
    groups = block(b"DG", [0, group(payloads, time, 1, 6, 22), 0, 0], struct.pack("<B7x", 1))
    link(START, 0, groups)
    link(groups, 2, block(b"DT", []))
    offset = 0
    for m in messages:
        identifier = m.arbitration_id | m.is_extended_id << 31
        data += struct.pack("<BdIBBQ", 1, m.timestamp, identifier, 1, len(m.data), offset)
        data += struct.pack("<BI", 2, len(m.data)) + m.data
        offset += 4 + len(m.data)
    return bytes(data)
