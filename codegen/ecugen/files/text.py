"""Opens users' files, and turns their bytes into text."""

from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader
from pathlib import Path

from charset_normalizer import from_bytes

from ecugen.errors import InputError
from ecugen.files.signatures import format_name

# The library takes UTF-16 and UTF-32 only where a byte-order mark says so.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
NUL_BYTES = (
    "it holds NUL bytes, so it is damaged, not a text file, or UTF-16 that is cut off or lacks "
    "its byte-order mark"
)


def detect_encoding(data: bytes) -> str:
    """A codec that decodes all of `data`, and drops a byte-order mark at its start.

    Give the whole file where it is read whole: a head says nothing of the bytes that follow.
    """
    # The library's score for natural language misjudges tables of numbers: it reads UTF-8 as a
    # code page. With a sample of one byte and no threshold, the first encoding that decodes wins.
    match = from_bytes(
        data,
        cp_isolation=_ENCODINGS,
        steps=1,
        chunk_size=1,
        threshold=100.0,
        preemptive_behaviour=False,  # or a comment such as "encoding: latin-1" would decide
    ).best()
    assert match is not None  # Latin-1 decodes any bytes
    return "utf_8_sig" if match.encoding == "utf_8" else match.encoding


@contextmanager
def opened(path: Path, remedy: str = "Check the path.") -> Iterator[BufferedReader]:
    """Refuses a pipe or a device, since reading one could block for ever."""
    if "\0" in str(path):
        raise InputError(f"{str(path)!r}: the name holds a NUL character. Remove it.")
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not an ordinary file. Name the file itself.")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. {remedy}") from None


def read_text(path: Path, most_mb: int = 100) -> str:
    """The whole file, with every kind of line end turned into a newline."""
    with opened(path) as file:
        if name := format_name(file.peek()):
            raise InputError(f"{path}: this is {name}, which is not read here. Check the path.")
        if path.stat().st_size > most_mb * 1e6:
            raise InputError(
                f"{path}: it is larger than the limit of {most_mb} MB for such a file. "
                "Check the path, or keep only what is needed."
            )
        data = file.read()
    text = data.decode(detect_encoding(data))
    if "\0" in text:
        raise InputError(f"{path}: {NUL_BYTES}. Copy it again, or save it as UTF-8 text.")
    if text.startswith("ï»¿"):  # UTF-8's byte-order mark, read as a code page
        raise InputError(
            f"{path}: it is marked as UTF-8, but holds bytes of another encoding. "
            "Correct its garbled characters, and save it as UTF-8."
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")
