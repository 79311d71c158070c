"""A stored value keeps its meaning when a later build scales its field otherwise."""

import random
import struct
import subprocess

import pytest

from ecugen.compiler.model.fixed import step, to_counts
from ecugen.toolchain import write_files
from tests.support.keepers import Program, first_format, keeper
from tests.support.system_tools import needs

# What the fields a to e are in each build: type, low, high, resolution, extra bits.
SCALINGS = [
    ("float", -1000, 1000, 0.01, 0),
    ("float", -1000, 1000, 0.01, 45),
    ("int", -1000, 1000, None, 0),
    ("float", -1e9, 1e9, 4096, 0),
    ("float", 0.3, 50, 1e-6, 31),
    ("float", -1e-6, 1e-6, 1e-12, 42),
    ("float", -1e15, -7, 1e6, 30),
]
UNITS = {"a": "", "b": "m", "c": "°C", "d": "m/s", "e": "revolutions a minute"}


def number(name, kind, low, high, resolution, unit):
    declared = f"Range({low}, {high}, unit='{unit}', resolution={resolution})"
    return f"{name}: Annotated[{kind}, {declared}] = {high}"


@pytest.fixture(scope="module")
def builds(tmp_path_factory):
    """Each field has each scaling in one of them. The last has no value of 64 bits."""
    rows = [(SCALINGS * 2)[first:] for first in range(len(SCALINGS))] + [[SCALINGS[0]] * 5]
    made = []
    for row in rows:
        scalings = dict(zip(UNITS, row, strict=False))
        fields = [number(name, *given[:4], UNITS[name]) for name, given in scalings.items()]
        extra = {name: given[4] for name, given in scalings.items()}
        made.append(keeper(tmp_path_factory.mktemp("build"), fields, extra_bits=extra))
    return made


def stored(counts, bits, kind):
    return min(max(to_counts(counts * step(bits), kind.bits), kind.lowest), kind.highest)


def some_counts(draw, low, high):
    any_size = draw.randint(low, high) >> draw.randrange(high.bit_length() + 1)
    return min(max(draw.choice((low, high, any_size, any_size, any_size)), low), high)


def test_every_build_takes_every_other_builds_values_rounded_and_saturated(builds):
    draw, programs = random.Random(0), [*map(Program, builds)]
    assert {kind.c_type for kind in programs[0].kinds.values()} >= {"int16_t", "int64_t"}
    for old in programs * 30:
        old.start()
        counts = {n: some_counts(draw, kind.lowest, kind.highest) for n, kind in old.kinds.items()}
        old.set(counts)
        if record := old.save():
            for new in programs:
                assert new.start(record) == [True]
                assert new.counts == {
                    name: stored(counts[name], old.kinds[name].bits, kind)
                    for name, kind in new.kinds.items()
                }


def test_the_first_format_gives_its_values_at_every_scaling_that_it_had(builds):
    draw = random.Random(1)
    for new in map(Program, builds):
        for bits in range(-20, 41):
            counts = {name: some_counts(draw, -(2**31), 2**31 - 1) for name in UNITS}
            texts = (f"keeper.{name} {bits} {unit}" for name, unit in UNITS.items())
            assert new.start(first_format(*zip(texts, counts.values(), strict=True))) == [True]
            assert new.counts == {n: stored(counts[n], bits, k) for n, k in new.kinds.items()}


def test_another_unit_name_or_kind_of_value_is_not_misread(tmp_path):
    def program(fields, moods):
        return Program(keeper(tmp_path, ["mood: Mood = Mood.A", *fields], moods=moods))

    metres, kilometres = (number("far", "int", 0, 99, None, unit) for unit in ("m", "km"))
    old = program([metres, number("on", "int", 0, 1, None, ""), "t1: bool = False"], "A B")
    new = program([kilometres, "on: bool = True", "t2: bool = False"], "A C")
    defaults = new.counts
    old.set({"mood": 1, "far": 5, "on": 0, "t1": 1})
    texts = ("keeper.mood A B", "keeper.far 0 m", "keeper.on 0 ", "keeper.t1 bool")
    counts = old.counts
    for record in (old.save(), first_format(*zip(texts, counts.values(), strict=True))):
        assert new.start(record) == old.start(record) == [True]
        assert (new.counts, old.counts) == (defaults, counts)
    old.start(first_format((texts[0], 2), (texts[3], 2)))
    assert (old.counts["mood"], old.counts["t1"]) == (0, 0)


def test_records_of_changes_add_up_across_builds(builds):
    old, new = Program(builds[-1]), Program(builds[1])
    records = []
    for counts in ({"a": 128, "b": 256}, {"a": -64}):
        old.set(counts)
        records.append(old.save_changes())
    assert [len(record) for record in records] == [20, 12]
    new.start(*records)
    assert [new.counts[name] * step(new.kinds[name].bits) for name in "ab"] == [-0.5, 2]


RESTORING = """
#include <stdio.h>
#include <stdlib.h>
#include "ecu.h"
int main(void)
{
    static Ecu ecu;
    uint8_t saved[ECU_RECORD_BYTES];
    uint32_t length;
    while (fread(&length, 4, 1, stdin) == 1) {
        uint8_t *record = malloc(length);
        ecu_init(&ecu);
        putchar('0' + ecu_restore(&ecu, record, (uint32_t)fread(record, 1, length, stdin)));
        ecu_tick(&ecu, true);
        ecu_save_all(&ecu, saved);
        free(record);
    }
    return 0;
}
"""


@needs("gcc")
def test_no_damaged_record_leads_to_undefined_behaviour(builds, tmp_path):
    draw, program = random.Random(2), Program(builds[0])
    program.set({"a": -1, "b": -(2**60)})
    sound = (program.save(), first_format(("keeper.a 7 ", 5), ("keeper.b -20 m", -(2**31))))
    records = []
    for _ in range(5000):
        record = bytearray(draw.choice(sound))
        for _ in range(draw.randrange(5)):
            at = draw.randrange(1, len(record) // 4) * 4
            odd = draw.choice((b"\0\0\0\x80", b"\0" * 4, b"\xff" * 4, draw.randbytes(1)))
            record[at : at + len(odd)] = odd
        records.append(record[: draw.choice((None, draw.randrange(len(record))))])
    files = builds[0].files | {"main.c": RESTORING}
    write_files(files, tmp_path)
    checks = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
    sources = [name for name in files if name.endswith(".c")]
    subprocess.run(["gcc", *checks, *sources], cwd=tmp_path, check=True)
    given = b"".join(struct.pack("<I", len(record)) + record for record in records)
    done = subprocess.run(tmp_path / "a.out", input=given, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    assert done.stdout == b"".join(b"%d" % (len(record) % 8 == 4) for record in records)
