import pytest

from ecugen.errors import InputError
from ecuhil.recordings.track.columns import FLAG, ColumnChoice
from ecuhil.recordings.track.recording import read_recording

UNITS = {"speed": "km/h", "pedal_force": "N", "bas_active": FLAG}
HEADER = "time [s],speed [km/h],pedal_force [N]\n"
PLAIN = HEADER + "0.000,99.5,-1.25\n0.002,99.25,1200.5\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **choices):
        path = tmp_path / "Prüfung 1.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        columns = {name: ColumnChoice.model_validate(entry) for name, entry in choices.items()}
        return read_recording(path, "run", UNITS, columns)

    return read


def assert_plain(recording):
    trace = recording.trace
    assert trace.time == pytest.approx([0, 0.002])
    assert trace.values("speed", "km/h") == pytest.approx([99.5, 99.25])
    assert trace.values("pedal_force", "N") == pytest.approx([-1.25, 1200.5])


SAME_DATA = {
    "plain": PLAIN,
    "semicolons and decimal commas": GERMAN,
    "tabs": PLAIN.replace(",", "\t"),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "utf-16": GERMAN.replace("\n", "\r\n").encode("utf-16"),
    "bom": PLAIN.encode("utf-8-sig"),
    "title": ('Prüfung 17" wheels, dry\nTime,12:00\n"unclosed\n\n' + PLAIN).encode("cp1252"),
    "excel's sep line": "sep=;\n" + GERMAN,
    "blank rows": PLAIN.replace("\n", "\n\n,,\n"),
    "comments": "# " + PLAIN.replace("\n", "\n# checked\n"),
    "letter case": PLAIN.replace(HEADER, "Time (S), SPEED [KM/H], Pedal Force (n)\n"),
    "units row": PLAIN.replace(HEADER, "time,speed,pedal_force\ns,[km/h],N\n"),
    "wrapped headings": PLAIN.replace(HEADER, '"Time\n[s]","Speed \n(km/h)","Pedal force\n[N]"\n'),
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "exponents": HEADER + "0,9.95E+01,−1.25\n2e-3,+99.25,1200.5",
    "thousands": GERMAN.replace("1200,5", "1.200,5"),
    "other units": "pedal_force [daN],time [ms],speed [km/h]\n-0.125,0,99.5\n120.05,2,99.25\n",
}


@pytest.mark.parametrize("form", SAME_DATA)
def test_the_form_of_a_file_does_not_change_its_data(read, form):
    assert_plain(read(SAME_DATA[form]))


def test_the_sheet_names_columns_and_gives_units_and_signs(read):
    recording = read(
        "Zeit [s];Vx;Fp [Newt.];Notiz\n0;99,5;1,25;Start\n0,002;99,25;-1200,5;\n",
        time="zeit",
        speed={"name": "Vx", "unit": "kph"},
        pedal_force={"name": "Fp [Newt.]", "unit": "N", "sign": -1},
    )
    assert_plain(recording)
    assert recording.unused_columns == ["Notiz"]


@pytest.mark.parametrize(("sign", "states"), [(1, [0, 1, 1]), (-1, [1, 0, 0])])
def test_flags_need_no_unit(read, sign, states):
    recording = read("time [s],bas_active\n0,0.0\n1,TRUE\n2,1\n", bas_active={"sign": sign})
    assert list(recording.trace.channels["bas_active"].samples) == states


def test_between_commas_a_point_is_a_decimal_point(read):
    trace = read("time [s],speed [km/h]\n1.796,99.125\n1.798,99.250\n").trace
    assert list(trace.time) == [1.796, 1.798]
    assert list(trace.values("speed", "km/h")) == [99.125, 99.25]


@pytest.mark.parametrize("lost", range(8))
def test_a_file_that_ends_within_a_number_gives_no_other_number(read, lost):
    whole = HEADER + "".join(f"0.00{n},99.5,120.25\n" for n in range(5))
    recording = read(whole[: len(whole) - lost])
    cut = lost > 1
    assert list(recording.trace.values("pedal_force", "N")) == [120.25] * (4 if cut else 5)
    assert any("row 6, column 3" in note for note in recording.notes) == cut


def test_times_that_a_spreadsheet_has_rounded_are_told(read):
    rows = "".join(f"{n * 0.004:.2f},99.5,1.5\n" for n in range(6))
    [note] = read(HEADER + rows).notes
    assert "row 3, column 1" in note and "3 in all" in note
    assert read(PLAIN).notes == []


REFUSED = [
    (PLAIN.replace("[N]", "[stone]"), r"row 1, column 3 .*unknown unit 'stone'"),
    (PLAIN.replace("[N]", "[bar]"), r"row 1, column 3 .*unit of pressure"),
    (PLAIN.replace(" [N]", ""), r"row 1, column 3 \(pedal_force\): no unit"),
    (PLAIN.replace(HEADER, HEADER + "s,mph,N\n"), r"row 2, column 2 .*'km/h' and as 'mph'"),
    ("title\n\n" + PLAIN.replace("99.25", ""), r"row 5, column 2 \(speed \[km/h\]\): .*empty"),
    (PLAIN.replace("99.5", "#N/A"), r"row 2, column 2 .*'#N/A' is not a number"),
    (PLAIN.replace("0.002", "#REF!"), r"row 3, column 1 .*not a number"),
    (PLAIN.replace("99.5", "nan"), r"row 2, column 2 .*not a number"),
    (PLAIN.replace("99.5", "9_9"), r"row 2, column 2 .*not a number"),
    (PLAIN.replace("99.5", "1e999"), r"row 2, column 2 .*too large"),
    (PLAIN + "0.001,99,0\n", r"row 4, column 1 .*backwards, from 0.002 to 0.001"),
    (PLAIN + "0.004,9", r"row 4, column 3 .*ends before"),
    (PLAIN.replace(".", ","), r"row 2, column 6: the header names only 3"),
    (
        GERMAN.replace("1200,5", "1.200"),
        r"row 3, column 3 .*ambiguous in a file with decimal comma",
    ),
    ("time [ms];pedal_force [N]\n0;1,200\n", r"row 2, column 2 .*ambiguous"),
    ('time [ms],pedal_force [N],x\n0,1.200,"0,5"\n', r"row 2, column 2 .*ambiguous"),
    ('time [ms],pedal_force [N]\n0,"1,200"\n', r"row 2, column 2 .*ambiguous"),
    ('"time\n[s]",pedal_force [N]\n0,x\n', r"row 3, column 2 .*not a number"),
    ("time [s],speed [km/h],Speed [mph]\n0,1,2\n", r"row 1, column 3 .*could be speed too"),
    ("time [s],bas_active\n0,2\n", r"row 2, column 2 .*neither 0 nor 1"),
    (HEADER, "no data follow"),
    ("", "no row names any of the columns"),
    (b"PK\x03\x04\x14\x00\x06\x00", "workbook is damaged"),
    (b"\xd0\xcf\x11\xe0", "xls workbook.*not read"),
    (b"\x01\x02\x00\x00\x00\x07", "not a text file"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED)
def test_bad_input_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=rf"Prüfung 1\.csv.*{message}"):
        read(content)


def test_the_sheet_may_not_contradict_the_header(read):
    with pytest.raises(InputError, match="'mph' and as 'km/h'"):
        read(PLAIN, speed={"unit": "mph"})
    with pytest.raises(InputError, match="both speed and pedal_force"):
        read(PLAIN, pedal_force="speed")
