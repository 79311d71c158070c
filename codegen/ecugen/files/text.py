"""Text as editors and loggers save it."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path

from ecugen.errors import InputError
from ecugen.files.signatures import format_name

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


@contextmanager
def opened(path: Path, remedy: str = "Check the path.") -> Iterator[BufferedReader]:
    """An ordinary file: a pipe or a device could keep us waiting for ever."""
    if "\0" in str(path):
        raise InputError(f"{str(path)!r}: the name holds a NUL character. Remove it.")
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not an ordinary file. Name the file itself.")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. {remedy}") from None


def read_text(path: Path, most_mb: int = 100, lenient: bool = False) -> str:
    """The whole file, with every kind of line end turned into a newline.

    If `lenient`, bytes that are no text are replaced and not refused.
    """
    with opened(path) as file:
        if name := format_name(file.peek()):
            raise InputError(f"{path}: this is {name}, which is not read here. Check the path.")
        if path.stat().st_size > most_mb * 1e6:
            raise InputError(
                f"{path}: it is larger than the limit of {most_mb} MB for such a file. "
                "Check the path, or keep only what is needed."
            )
        data = file.read()
    try:
        text = data.decode(detect_encoding(data), "replace" if lenient else "strict")
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path}: byte {error.start} is not text in a known encoding. Save the file as UTF-8."
        ) from None
    # Files that were joined have byte-order marks inside, and Ctrl-Z at the end.
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")
