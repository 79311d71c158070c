"""The firmware's 64-bit division, on the host."""

import ctypes
import itertools
import random
from ctypes import c_uint64

from ecugen.files.resources import FIRMWARE
from ecugen.toolchain import host_library


def test_it_agrees_with_python():
    files = {path.name: path.read_text(encoding="utf-8") for path in FIRMWARE.glob("core/divide.*")}
    divide = ctypes.CDLL(str(host_library(files))).divide_wide
    divide.restype = c_uint64
    draw = random.Random(0)
    edges = [(1 << bit) + step for bit in range(1, 64) for step in (-1, 0, 1)]
    edges += [2**64 - 1, 0x8000FFFF, 0x8000FFFE_FFFFFFFF]
    pairs = list(itertools.product([0, *edges], edges))
    for _ in range(20_000):
        divisor = draw.getrandbits(draw.randint(1, 36)) + 1
        near_a_multiple = divisor * draw.getrandbits(draw.randint(1, 40)) - draw.randint(0, 1)
        pairs += [(draw.getrandbits(64), divisor), (near_a_multiple % 2**64, divisor)]
    rest = c_uint64()
    for dividend, divisor in pairs:
        quotient = divide(c_uint64(dividend), c_uint64(divisor), ctypes.byref(rest))
        assert (quotient, rest.value) == divmod(dividend, divisor)
