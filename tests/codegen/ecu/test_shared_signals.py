"""Functions that share a signal each have it in their own type."""

import ctypes
import math
import random
from dataclasses import replace
from fractions import Fraction
from importlib import resources

import pytest

from ecugen import Range
from ecugen.compiler.model.datatypes import Number, Record
from ecugen.compiler.model.fixed import step, to_counts
from ecugen.ecu.conversion import converted
from ecugen.ecu.generate import generate
from ecugen.ecu.schedule import running_order, turns
from ecugen.ecu.translation import translate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecugen.files.units import conversion
from ecugen.toolchain import host_library
from tests.support.small_ecus import Running, build, function, number, reader

RADIANS = number(-1, 1, "rad/s", 0.1)
DEGREES = number(-300, 300, "deg/s", 0.004)
GEARS = "class Gear(Enum):\n    PARK = 1\n    DRIVE = 2\n"


def test_each_reader_of_the_bus_gets_its_own_range_resolution_and_unit(tmp_path):
    kinds = {"coarse": RADIANS, "fine": DEGREES, "whole": 'Annotated[int, Range(0, 90, "deg/s")]'}
    files = {name: reader(name, f"rate: {kind}; fault: bool") for name, kind in kinds.items()}
    ecu = Running(build(tmp_path, files))
    for raw, wanted in [(1260, (0.25, 12.6, 13)), (-20_001, (-1, -200.01, 0))]:
        ecu.tick(RATE=raw)
        assert [ecu[f"{name}.inputs.rate"] for name in kinds] == pytest.approx(wanted, abs=0.002)
    # The readers share one monitor, which still counts each error once.
    assert [ecu.tick(RATE=0x8000)["whole.inputs.fault"] for _ in range(4)] == [0, 0, 0, 1]


def test_another_reader_leaves_the_c_of_the_built_in_functions_as_it_was(tmp_path):
    (tmp_path / "own.py").write_text(reader("own", f"yaw_rate: {DEGREES}", 10))
    alone = generate(load_vehicle())
    beside = generate(replace(load_vehicle(), functions=(tmp_path / "own.py",)))
    for name in ("ecu_can.c", "ecu.c"):
        kept = iter(beside.files[name].splitlines())
        lines = [line for line in alone.files[name].splitlines() if "ticks_to_wait = " not in line]
        assert all(line in kept for line in lines), name


def test_a_default_needs_its_unit_once_readers_differ_in_theirs(tmp_path):
    files = {"one": reader("one", f"turn: {RADIANS}"), "two": reader("two", f"turn: {DEGREES}")}
    with pytest.raises(InputError, match=r"two in deg/s\. Give the default its unit"):
        build(tmp_path, files, "turn = { default = 0.5 }")
    ecu = Running(build(tmp_path, files, 'turn = { default = 0.5, unit = "rad/s" }')).tick()
    assert ecu["one.inputs.turn"] == 0.5
    assert ecu["two.inputs.turn"] == pytest.approx(math.degrees(0.5), abs=0.002)


def test_an_output_is_converted_for_its_reader_in_the_same_tick(tmp_path):
    body = "outputs.turn = inputs.rate\noutputs.gear = Gear.DRIVE if inputs.rate > 0 else Gear.PARK"
    made = f"turn: {DEGREES} = 0.0; gear: Gear = Gear.PARK"
    other_gears = "class Gear(Enum):\n    DRIVE = 1\n    REVERSE = 2\n    PARK = 3\n"
    files = {
        "last": reader("last", f"turn: {RADIANS}; gear: Gear", before=other_gears),
        "first": function("first", f"rate: {DEGREES}", made, body, before=GEARS),
    }
    ecu = Running(build(tmp_path, files))
    seen = [
        (ecu.tick(RATE=raw)["last.inputs.turn"], ecu["last.inputs.gear"]) for raw in (1260, -9000)
    ]
    assert seen == [(0.25, 0), (-1, 2)]


@pytest.mark.parametrize("extra_bits", [3, 40])
def test_fields_that_are_stored_finer_are_converted(extra_bits, tmp_path, monkeypatch):
    """The step touches neither field, so that its C holds for any layout."""
    kind = number(0, 16, "m/s2", 0.01)
    files = {
        "first": function("first", "a: Byte", f"asked: {kind} = 0.0", "pass"),
        "last": reader("last", f"asked: {number(0, 2, 'm/s2', 0.25)}"),
    }

    def finer(entries, *more):
        program = translate(entries, *more)
        key = Record(entries[0].__globals__["Outputs"]).key("asked")
        header = program.files["first.h"].replace("int16_t asked", f"{stored.c_type} asked")
        source = program.files["first.c"].replace("asked = 0;", f"asked = {counts};")
        changed = program.files | {"first.h": header, "first.c": source}
        return program._replace(files=changed, layout={key: extra_bits})

    stored = Number(Range(0, 16, "m/s2", 0.01), False, extra_bits)
    counts = to_counts(1.38, stored.bits)
    monkeypatch.setattr("ecugen.ecu.generate.translate", finer)
    ecu = Running(build(tmp_path, files, '[outputs]\nasked = "OUT.V"')).tick()
    assert (ecu["last.inputs.asked"], ecu.sent["data"][0, 0]) == (1.5, 138)


@pytest.mark.parametrize(
    ("made", "taken", "message"),
    [
        (f"{DEGREES} = 0.0", number(0, 9, "m/s", 1), "a unit of angular rate, not of speed"),
        (f"{DEGREES} = 0.0", number(0, 9, "", 1), "only one of the two has a unit"),
        (f"{DEGREES} = 0.0", number(0, 9, "dps", 1), "unknown unit 'dps'"),
        (f"{DEGREES} = 0.0", number(6, 9, "rad/s", 1), "no value in common"),
        ("Byte = 0", "bool", "a number cannot become a bool"),
        ("Byte = 0", "Pair", "cannot become an array of 2"),
        ("Gear = Gear.PARK", "Mode", "has no member DRIVE"),
    ],
)
def test_types_that_do_not_fit_are_refused(made, taken, message, tmp_path):
    files = {
        "first": function("first", "a: Byte", f"x: {made}", "pass", before=GEARS),
        "last": reader("last", f"x: {taken}", before="class Mode(Enum):\n    PARK = 1\n"),
    }
    with pytest.raises(InputError, match=rf"last.py:\d+: 'x' does not fit .* first: .*{message}"):
        build(tmp_path, files)


def random_number(chance, unit):
    size = 10 ** chance.uniform(-3, 4)
    low, high = chance.choice([0, -size * chance.random(), size / 7]), size
    declared = Number(Range(low, high, unit, size / 2 ** chance.uniform(1, 20)), False)
    room = 63 - max(-declared.lowest, declared.highest, 1).bit_length() - 1
    return replace(declared, extra_bits=chance.choice([0, 0, chance.randint(1, room), room]))


def test_random_conversions_round_and_saturate():
    chance, cases = random.Random(1), []
    units = [("m/s", "m/s")] * 3 + [("km/h", "m/s"), ("rad", "deg"), ("degF", "K")]
    while len(cases) < 300:
        given, wanted = (random_number(chance, unit) for unit in chance.choice(units))
        gain, offset = conversion(given.range.unit, wanted.range.unit)
        low, high = (end * gain + offset for end in (given.range.low, given.range.high))
        shared = min(high, wanted.range.high) - max(low, wanted.range.low)
        if shared > 2 * (given.resolution * gain + wanted.resolution) or gain == 1:
            cases.append((given, wanted, gain, offset))
    source = '#include "fixed.h"\n' + "".join(
        f"int64_t f{n}(int64_t x) {{ const {given.c_type} a = ({given.c_type})x; (void)a;\n"
        f"{wanted.c_type} b; {' '.join(converted('a', given, 'b', wanted))} return b; }}\n"
        for n, (given, wanted, _, _) in enumerate(cases)
    )
    helpers = (resources.files("ecugen.compiler") / "runtime/fixed.h").read_text(encoding="utf-8")
    library = ctypes.CDLL(str(host_library({"all.c": source, "fixed.h": helpers})))
    for n, (given, wanted, gain, offset) in enumerate(cases):
        convert = library[f"f{n}"]
        convert.argtypes, convert.restype = [ctypes.c_int64], ctypes.c_int64
        ends = given.lowest, given.highest
        for counts in (*ends, *(chance.randint(*ends) for _ in range(20))):
            exact = (counts * step(given.bits) * gain + offset) / step(wanted.bits)
            held, got = min(max(exact, wanted.lowest), wanted.highest), convert(counts)
            assert wanted.lowest <= got <= wanted.highest
            if gain == 1:
                assert got == to_counts(held, 0), (given, wanted, counts)
            else:
                slack = Fraction(given.resolution) * gain / 2 + Fraction(wanted.resolution) * 0.51
                assert abs(got - held) * step(wanted.bits) <= slack, (given, wanted, counts)


def test_a_loop_runs_as_it_is_listed_and_the_rest_after_its_feeders():
    feeders = {"esc": ["adapt"], "hold": ["arbiter"], "adapt": [], "arbiter": ["esc", "hold"]}
    assert running_order(list(feeders), feeders) == ["adapt", "esc", "hold", "arbiter"]


def test_slow_functions_that_share_a_signal_share_a_turn_and_ours_keep_theirs():
    feeders = {"bas": [], "esc": [], "aebs": ["late"], "early": [], "late": ["early"], "apart": []}
    found = turns(list(feeders), feeders, list(feeders)[1:], ["bas", "esc", "aebs"])
    assert found == {"bas": 0, "esc": 1, "aebs": 2, "early": 2, "late": 2, "apart": 5}


@pytest.mark.parametrize("through_another", [False, True])
def test_a_float_that_comes_back_to_its_function_adds_up(through_another, tmp_path):
    coarse, back = number(0, 600, "s", 0.1), "echo" if through_another else "total"
    body = f"outputs.total = inputs.{back} + 0.002"
    files = {"one": function("one", f"{back}: {coarse}", f"total: {coarse} = 0.0", body)}
    if through_another:
        body = "outputs.echo = inputs.total"
        files["two"] = function("two", f"total: {coarse}", f"echo: {coarse} = 0.0", body)
    ecu = Running(build(tmp_path, files)).tick(5000)
    assert ecu["one.outputs.total"] == pytest.approx(10, abs=0.01)


def test_a_constant_below_an_outputs_resolution_reaches_the_bus(tmp_path):
    made = f"level: {number(0, 100, 'm/s2', 0.5)} = 0.0"
    files = {"one": function("one", "b: Byte", made, "outputs.level = 0.07")}
    ecu = Running(build(tmp_path, files, '[outputs]\nlevel = "OUT.V"'))
    sent = [frame["data"][0] for _ in range(20) for frame in ecu.tick(B=0).sent]
    assert sent[-1] == 7


def test_a_slow_function_sees_what_a_slow_one_made_in_the_same_tick(tmp_path):
    files = {
        "last": reader("last", "x: Byte", 10),
        "first": function("first", "a: Byte", "x: Byte = 0", "outputs.x = inputs.a", 10),
    }
    ecu = Running(build(tmp_path, files))
    for raw in range(12):
        assert ecu.tick(A=raw)["last.inputs.x"] == ecu["first.outputs.x"]
    assert ecu["last.inputs.x"] > 0


def test_conversions_show_their_constants_and_saturations(tmp_path):
    outputs = f"turn: {DEGREES} = 0"
    files = {
        "maker": function("maker", f"rate: {DEGREES}", outputs, "outputs.turn = inputs.rate"),
        "narrow": reader("narrow", f"turn: {number(-5, 5, 'deg/s', 0.25)}"),
        "other": reader("other", f"turn: {RADIANS}"),
    }
    ecu = build(tmp_path, files)
    glue, can = (" ".join(ecu.files[name].split()) for name in ("ecu.c", "ecu_can.c"))
    assert "fx_saturate(fx_round(ecu->maker.outputs.turn, 6u), -20 /* -5 deg/s, Q2 */," in glue
    assert "/* saturates at 1 rad/s, Q4 */" in glue
    assert "/* saturates at -300 deg/s, Q8 */" in can and "/* raw * 2.56 - " in can


def test_a_users_function_alone_sets_the_code_of_its_input_unit(tmp_path):
    files = {"own": reader("own", f"yaw_rate: {DEGREES}")}
    ecu = Running(build(tmp_path, files, 'yaw_rate = { signal = "RATE.V", invalid = 0x8000 }'))
    assert not ecu.tick(60, RATE=0).has_code(0x510400)
    assert ecu.tick(60, RATE=0x8000).has_code(0x510400)
