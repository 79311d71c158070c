"""DBCs with the flaws that real ones have."""

import random
import re
from fractions import Fraction

import cantools
import pytest

from ecugen.can.bits import positions
from ecugen.can.database.dbc import load_dbc
from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from ecugen.files.units import conversion
from tests.support.compiled_can import write_bus
from tests.support.shared_files import SHARED, needs_shared

REFERENCE_DBC = REFERENCE_MAP.with_suffix(".dbc")
SOUND = """BO_ 9 SOUND: 1 X
 SG_ S : 0|8@1+ (0.1,-40) [0|0] "°C" X
"""
TAIL = '(1,0) [0|0] "" X'


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "bus.dbc").write_bytes(text.encode(encoding))
    return load_dbc(tmp_path / "bus.dbc")


def use(tmp_path, dbc, reference):
    message = reference.partition(".")[0]
    signal_map = f'[messages.{message}]\ncycle_ms = 10\n[inputs]\nx = "{reference}"'
    return write_bus(tmp_path, dbc, signal_map)


@needs_shared
@pytest.mark.parametrize(
    ("file", "flaws"),
    [
        ("files/dbc/chrysler_cusw.dbc", {"lacks the extended flag": 2}),
        (
            "files/dbc/mazda_2017.dbc",
            {"starts with a digit": 8, "semicolon": 2, "does not fit": 1, "overlap": 4},
        ),
        ("files/dbc/tesla_can.dbc", {"value table (VAL_) names message 568": 1}),
        ("files/dbc/toyota_radar_dsu_tssp.dbc", {"semicolon": 6}),
        ("files/dbc/hyundai_i30_2014.dbc", {"overlap": 6}),
        ("files/dbc/vw_mqb.dbc", {"overlap": 2}),
        ("recordings/rav4/toyota_pt.dbc", {"overlap": 3}),
        ("recordings/rav4/toyota_adas.dbc", {}),
        ("recordings/giulia/fca_giorgio.dbc", {}),
        ("recordings/mustang/ford_lincoln_base_pt.dbc", {}),
    ],
)
def test_real_dbcs_load_whole_with_each_flaw_named(file, flaws):
    dbc = load_dbc(SHARED / file)
    assert {flaw: sum(flaw in warning for warning in dbc.warnings) for flaw in flaws} == flaws
    assert len(dbc.warnings) == sum(flaws.values())
    text = (SHARED / file).read_text(encoding="latin-1")
    parts = re.split(r"^BO_ \d+ ", text, flags=re.MULTILINE)[1:]
    written = {
        part.partition(":")[0].strip(): set(re.findall(r"^\s*SG_ (\w+)", part, re.MULTILINE))
        for part in parts
        if not part.startswith("VECTOR__INDEPENDENT")
    }
    loaded = {m.name: len(m.signals.keys() | m.signal_flaws.keys()) for m in dbc.messages}
    assert loaded == {name: len(signals) for name, signals in written.items()}


def test_the_reference_dbc_has_no_flaw_and_is_documented():
    assert load_dbc(REFERENCE_DBC).warnings == ()
    for message in cantools.database.load_file(REFERENCE_DBC, strict=True).messages:
        is_telegram = message.name in ("TYRE_FL", "TYRE_FR", "TYRE_RL", "TYRE_RR")
        assert message.comment and bool(message.cycle_time) != is_telegram
        for signal in message.signals:
            assert signal.name in ("COUNTER", "CRC") or signal.comment
            assert signal.name in ("COUNTER", "CRC", "SENSOR_ID") or signal.unit or signal.choices


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end_reads_the_same(tmp_path, encoding, line_end):
    signal = load(tmp_path, SOUND.replace("\n", line_end), encoding).messages[0].signals["S"]
    assert (signal.unit, signal.gain, signal.offset) == ("°C", Fraction(1, 10), -40)


def test_a_unit_that_mixed_encodings_garble_is_never_converted(tmp_path):
    (tmp_path / "bus.dbc").write_bytes(SOUND.encode() + 'CM_ "Kühler";'.encode("cp1252"))
    unit = load_dbc(tmp_path / "bus.dbc").messages[0].signals["S"].unit
    with pytest.raises(ValueError, match=r"unknown unit 'Â°C'.*mixes encodings"):
        conversion(unit, "K")


@pytest.mark.parametrize("stray", ["\ufeff", "\x1a", "#"])
def test_signals_do_not_join_the_message_above_when_their_own_is_unreadable(tmp_path, stray):
    dbc = load(tmp_path, f'{SOUND}CM_ "end";\n{stray}BO_ 1 A: 1 X\n SG_ T : 0|8@1+ {TAIL}\n')
    assert [list(message.signals) for message in dbc.messages] == [["S"]]
    assert f"cannot read the message {stray + 'BO_ 1 A: 1 X'!r}" in dbc.warnings[0]


def test_comments_in_a_foreign_code_page_do_no_harm(tmp_path):
    dbc = load(tmp_path, f'BO_ 1 A: 1 X\n SG_ S : 0|8@1+ {TAIL}\nCM_ "車速、表";\n', "shift_jis")
    assert (list(dbc.messages[0].signals), dbc.warnings) == (["S"], ())


def test_what_stands_in_a_comment_is_no_statement(tmp_path):
    text = f'{SOUND}CM_ "an \\"old\\" one:\nBO_ 1 OLD: 8 X\n";\n// BO_ 2 OLDER: 8 X "\n'
    dbc = load(tmp_path, text)
    assert ([message.name for message in dbc.messages], dbc.warnings) == (["SOUND"], ())


def test_a_lost_quote_swallows_nothing(tmp_path):
    dbc = load(tmp_path, f'CM_ "never closed;\n{SOUND}VAL_ 9 S 1 "One";\n')
    assert dbc.messages[0].signals["S"].labels == {1: "One"}


def test_long_names_and_cycle_times_are_taken_even_without_their_definitions(tmp_path):
    text = f"""{SOUND}BO_ 1 A: 2 X
         SG_ MUX M : 0|8@1+ {TAIL}
         SG_ S m1 : 8|8@1+ {TAIL}
        BA_DEF_DEF_ "GenMsgCycleTime" 70;
        BA_ "GenMsgCycleTime" BO_ 1 20; BA_ "SystemMessageLongSymbol" BO_ 1 "A_Long";
        BA_ "SystemSignalLongSymbol" SG_ 1 MUX "Mux_Long";
    """
    sound, long = load(tmp_path, text).messages
    assert (sound.cycle_ms, long.cycle_ms, long.name) == (70, 20, "A_Long")
    assert long.signals["S"].multiplexer == "Mux_Long"


def test_a_flaw_with_one_reading_is_mended(tmp_path):
    dbc = 'BO_ 103596083 2017_A: 1\n SG_ 5_S : 0|8@1+ (1,0) [0|0] ""\nVAL_ 103596083 5_S 1 "On"\n'
    bus = use(tmp_path, dbc, "2017_A.5_S")
    message = bus.inputs["x"][0].terms[0].message
    assert (message.frame_id, message.extended, len(bus.warnings)) == (103596083, True, 4)
    assert load_dbc(tmp_path / "bus.dbc").messages[0].signals["5_S"].labels == {1: "On"}


A = "BO_ 1 A: 2 X\n"
MUX = f"{A} SG_ MUX M : 0|2@1+ {TAIL}\n"
FLAWS = {
    "overlap in A": f"{A} SG_ S : 0|8@1+ {TAIL}\n SG_ T : 0|2@0+ {TAIL}",
    "MUX and S overlap": f"{MUX} SG_ S m1 : 1|8@1+ {TAIL}",
    "does not fit": f"{A} SG_ S : 9|3@0+ {TAIL}",
    "more than once": f"{A} SG_ S : 0|8@1+ {TAIL}\n SG_ S : 8|8@1+ {TAIL}",
    "has no multiplexer": f"{A} SG_ S m1 : 0|8@1+ {TAIL}",
    "endless factor": f'{A} SG_ S : 0|8@1+ (1e999,0) [0|0] "" X',
    "cannot read SG_ of A.S": f'{A} SG_ S : 0|8@1+ (0,1,0) [0|0] "" X',
    "cannot read SG_ of": f"{A} SG_ S : 0|8@1+ (1,",
    "cannot read SIG_VALTYPE_": f"{A} SG_ S : 0|8@1+ {TAIL}\nSIG_VALTYPE_ 1 S 1;",
    "read SG_MUL_VAL_": f"{MUX} SG_ S m1 : 8|8@1+ {TAIL}\nSG_MUL_VAL_ 1 S MUX 0-4294967295;",
    "cannot read the message": f"BO_ 0x1 A: 2 X\n SG_ S : 0|8@1+ {TAIL}",
    "more than 29 bits": f"BO_ 1073741824 A: 2 X\n SG_ S : 0|8@1+ {TAIL}",
    "share the ID 0x1": f"{A} SG_ S : 0|8@1+ {TAIL}\nBO_ 1 B: 2 X",
    "share the name A": f"{A} SG_ S : 0|8@1+ {TAIL}\nBO_ 2 A: 2 X",
}


@pytest.mark.parametrize(("words", "flawed"), FLAWS.items(), ids=FLAWS)
def test_a_flaw_is_an_error_only_for_a_signal_in_use(tmp_path, words, flawed):
    assert words in use(tmp_path, SOUND + flawed, "SOUND.S").warnings[0]
    with pytest.raises(InputError, match=rf"bus\.dbc:\d+: .*{words}.*Correct the DBC"):
        use(tmp_path, SOUND + flawed, "A.S")


def test_a_flawed_signal_leaves_its_neighbours_usable(tmp_path):
    dbc = f'{A} SG_ BAD : 0|0@1+ {TAIL}\n SG_ S : 8|8@1+ {TAIL}\nVAL_ 1 S "one" 1;'
    bus = use(tmp_path, dbc, "A.S")
    assert (bus.inputs["x"][0].terms[0].bits.start, len(bus.warnings)) == (8, 2)


@pytest.mark.parametrize(
    ("words", "dbc"),
    [
        ("floating-point", f"BO_ 1 A: 4 X\n SG_ S : 0|32@1- {TAIL}\nSIG_VALTYPE_ 1 S : 1;"),
        ("extended multiplexing", f"{MUX} SG_ S m1 : 8|8@1+ {TAIL}\nSG_MUL_VAL_ 1 S MUX 1-2;"),
        ("which it cannot be", f"{MUX} SG_ S m4 : 8|8@1+ {TAIL}"),
        ("no message .* is in it", "(0.0) can0 100#1020\n"),
    ],
)
def test_what_cannot_be_decoded_is_refused(tmp_path, words, dbc):
    with pytest.raises(InputError, match=words):
        use(tmp_path, dbc, "A.S")


@pytest.mark.parametrize(("count", "words"), [(300, "overlap"), (2001, "more than 2000 signals")])
def test_a_crowded_message_gives_a_bounded_number_of_warnings(tmp_path, count, words):
    dbc = load(tmp_path, A + "".join(f" SG_ S{n} : 0|8@1+ {TAIL}\n" for n in range(count)))
    [message] = dbc.messages
    assert 0 < len(dbc.warnings) < count and words in dbc.warnings[0]
    assert message.flaw or len(message.signal_flaws) == count


def test_overlaps_are_those_of_the_bits_in_either_byte_order(tmp_path):
    rng = random.Random(3)
    for _ in range(60):
        places = (f"{rng.randrange(32)}|{rng.randint(1, 12)}@{rng.randrange(2)}+" for _ in "ST")
        lines = (
            f" SG_ {name} : {place} {TAIL}\n" for name, place in zip("ST", places, strict=True)
        )
        [message] = load(tmp_path, "BO_ 1 A: 8 X\n" + "".join(lines)).messages
        one, other = (set(positions(signal.bits)) for signal in message.signals.values())
        assert bool(message.signal_flaws) == bool(one & other)


@pytest.mark.parametrize(
    "number", [".01", "-.5", "+.5", "1.", "+1", "1e-2", "1.E+2", ".5e1", "007", "2.50E-005"]
)
def test_numbers_in_every_spelling(tmp_path, number):
    layout = f'0|8@1+({number},{number}) [{number}|{number}] ".5 l"'
    dbc = load(tmp_path, f"BO_ 1 M: 1 X\n SG_ S : {layout} X\n")
    signal = dbc.messages[0].signals["S"]
    assert (signal.gain, signal.offset) == (Fraction(number), Fraction(number))
    assert (signal.unit, dbc.warnings) == (".5 l", ())


@pytest.mark.parametrize("number", ["20.", "+20", "2e1", ".2E+2", "20.0"])
def test_attributes_and_value_tables_in_every_spelling(tmp_path, number):
    for cycle in ('BA_ "GenMsgCycleTime" BO_ 9', 'BA_DEF_DEF_ "GenMsgCycleTime"'):
        dbc = load(tmp_path, f'{SOUND}{cycle} {number};\nVAL_ 9 S {number} "1. gear";\n')
        [message] = dbc.messages
        assert (message.cycle_ms, message.signals["S"].labels) == (20, {20: "1. gear"})
