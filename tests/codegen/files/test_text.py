"""A file reads as it was written, or is refused with the cause."""

import pytest

from ecugen.errors import InputError
from ecugen.files.text import read_text

TEXTS = {
    "empty": "",
    "one short line": 'u="°"',
    "one short line, of odd length": 'u = "m/s²"\n',
    "a symbol first": "°C\n",
    "a comment that names another encoding": '# encoding: latin-1\nunit = "°C"\n',
    "signs that Latin-1 lacks": 'id,text\nA,"\u201c5 €\u201d"\n',
    "signed numbers": "t a T\ns m/s² °C\n" + "+0.1 +0.0 +9.9\n" * 500,
    "colours": " (0.1) \x1b[1m\x1b[31mcan0\x1b[0m 123 [1] 00\n" * 50,
    "a first sign far from the start": "# plain\n" * 20_000 + 'unit = "µs"\n',
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("case", TEXTS)
def test_text_reads_as_written(tmp_path, case, encoding):
    (tmp_path / "file").write_bytes(TEXTS[case].encode(encoding))
    assert read_text(tmp_path / "file") == TEXTS[case]


UNIT = 'unit = "°C"\n'
REFUSED = {
    "zero-filled": (UNIT.encode() + bytes(512), "NUL bytes, so it is damaged"),
    "cut off": (UNIT.encode("utf-16")[:-1], "UTF-16 that is cut off"),
    "no mark": (UNIT.encode("utf-16-le"), "lacks its byte-order mark"),
    "mixed": (UNIT.encode("utf-8-sig") + UNIT.encode("cp1252"), "bytes of another encoding"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_what_would_be_misread_is_refused(tmp_path, case):
    data, cause = REFUSED[case]
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / "file")
