"""Seeded damage, and the caps within which a reader must deal with it."""

import re
import signal
import tracemalloc
from contextlib import contextmanager

import pytest

needs_cpu_timer = pytest.mark.skipif(
    not hasattr(signal, "setitimer"), reason="this system has no CPU timer"
)

# Far above what any sound reading of these small files takes: they catch loops and blow-ups.
MOST_CPU_S, MOST_BYTES = 10, 100e6

SCRAPS = [
    *(b"", b"\0", b"\xff\xff\xff\xff", b"\xef\xbb\xbf", "\u0663\u00b2".encode(), b"\n", b"\r"),
    *(bytes([sign]) for sign in b"\"'\\;,.:#=-+[]{}()|@ \t"),
    *(b" m1 ", b" M ", b"{0..999999}", b"LOBJ", b"\\u0000"),
]
VALUES = [
    *(b"0", b"-1", b"nan", b"inf", b"1e308", b"1e999", b"1e-320", b"9" * 18, b"9" * 5000),
    *(b"true", b'""', b"[]", b"{}", b"[[1]]", b"2020-01-01", b'"\\u0000"'),
]


def damaged(whole, chance):
    data = bytearray(whole)
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = chance.randrange(len(data) + 1)
        values = list(re.finditer(rb'\d[\d.]*|"[^"\n]*"', bytes(data)))
        match chance.randrange(8):
            case 0 | 1 if values:
                data[slice(*chance.choice(values).span())] = chance.choice(VALUES)
            case 2:
                data[at : at + chance.choice([0, 1, 9])] = chance.choice(SCRAPS)
            case 3:
                data[at:at] = chance.choice(SCRAPS) * chance.choice([3, 3000])
            case 4:
                data[at:at] = data[chance.randrange(at + 1) : at][-100:] * chance.choice([1, 30])
            case 5:
                del data[at : at + chance.choice([30, len(data)])]
            case _:
                data[at : at + 1] = chance.randbytes(1)
    return bytes(data)


class OutOfTime(BaseException):
    """No reader's `except Exception` swallows it."""


@contextmanager
def caps():
    def stop(*_):
        raise OutOfTime

    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, MOST_CPU_S)
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < MOST_BYTES
    finally:
        tracemalloc.stop()
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
