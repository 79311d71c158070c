"""Text as editors and loggers save it."""

import codecs
from pathlib import Path

from ecugen.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def detect_encoding(head: bytes) -> str:
    """The encoding of a file that starts with these bytes. What is not Unicode is cp1252."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if len(head) >= 4 and head[1:4:2] == b"\0\0" and all(head[0:4:2]):
        return "utf-16-le"
    if len(head) >= 4 and head[0:4:2] == b"\0\0" and all(head[1:4:2]):
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: Path) -> str:
    """The whole file, with every kind of line end turned into a newline."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path.") from None
    try:
        text = data.decode(detect_encoding(data))
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path}: byte {error.start} is not text in a known encoding. Save the file as UTF-8."
        ) from None
    return text.replace("\r\n", "\n").replace("\r", "\n")
