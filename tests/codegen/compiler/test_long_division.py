import ctypes
from importlib import resources
from random import Random

from ecugen.toolchain import host_library

CALLER = """#include "fixed_long.h"
int64_t divide(int64_t a, int64_t b, uint32_t bits) { return fx_divide_long(a, b, bits); }
"""


def test_it_is_exact_with_and_without_room_in_the_remainder():
    runtime = resources.files("ecugen.compiler") / "runtime"
    headers = {path.name: path.read_text(encoding="utf-8") for path in runtime.iterdir()}
    divide = ctypes.CDLL(str(host_library(headers | {"caller.c": CALLER}))).divide
    divide.argtypes = ctypes.c_int64, ctypes.c_int64, ctypes.c_uint32
    divide.restype, draw = ctypes.c_int64, Random(0)
    for _ in range(5000):
        b = draw.choice([draw.getrandbits(draw.randint(1, 62)) or 1, 2**40 - 1, 2**40, 2**41 - 1])
        a = draw.getrandbits(draw.randint(1, 60))
        bits = draw.randint(0, 60 + b.bit_length() - a.bit_length())
        assert divide(-a, b, bits) == -(((a << bits + 1) // b + 1) >> 1)
