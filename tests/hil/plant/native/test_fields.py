"""Compiled code reads and writes a frame's fields by the word, which wraps at 64 bits."""

from itertools import product
from random import Random

import numpy as np
import pytest

from ecugen.can.bus import BitField
from ecuhil.core.frames import FRAME
from ecuhil.plant.can.wire import Bits, read_bits, set_bits, write_bits
from ecuhil.plant.compiled import entry


@entry
def rewrite(frames, bits, raw) -> int:
    before = read_bits(frames[0], bits)
    write_bits(frames[0], bits, raw)
    return before


@pytest.mark.parametrize("big_endian", [False, True])
def test_a_field_of_any_length_is_read_and_written_anywhere_in_a_long_frame(big_endian):
    draw = Random(0)
    for first, length in product((*range(72), *range(440, 512)), (1, 7, 16, 33, 57, 58, 63, 64)):
        if first + length > 512:
            continue
        order, signed = ("big" if big_endian else "little"), length == 64 or draw.random() < 0.5
        shift, bits = 512 - first - length if big_endian else first, Bits()
        set_bits(bits, BitField("", first ^ 7 * big_endian, length, big_endian, signed))
        old, new = (draw.getrandbits(length) - signed * 2 ** (length - 1) for _ in range(2))
        others = draw.getrandbits(512) & ~(2**length - 1 << shift)
        before, after = (
            (others | raw % 2**length << shift).to_bytes(64, order) for raw in (old, new)
        )
        frames = np.zeros(1, FRAME)
        frames["data"] = list(before)
        assert (rewrite(frames, bits, new), frames["data"].tobytes()) == (old, after)
