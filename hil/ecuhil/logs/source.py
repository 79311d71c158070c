"""Opens a log and tells its format from its content."""

import gzip
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from ecugen.errors import InputError
from ecugen.textfile import detect_encoding
from ecuhil.logs import blf, text
from ecuhil.logs.entries import Entry, MessageNames

_BLOCK_SIZE = 1 << 16
_GZIP = b"\x1f\x8b"
_NOT_READ = {
    (b"MDF ", b"UnFinMF "): "an MDF (MF4) file",
    (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\n\r\r\n\x1c"): "a packet capture",
    (b"SQLite format",): "an SQLite database",
    (b"***BUSMASTER",): "a BUSMASTER log",
    (b"PK\x03\x04",): "a zip archive or a workbook",
    (b"7z\xbc\xaf", b"\xfd7zXZ", b"BZh", b"\x28\xb5\x2f\xfd"): "an archive other than gzip",
}


class Source:
    """The entries of a file. `unit` is what each stands for: a "line" or an "object"."""

    def __init__(self, path: Path, names: MessageNames | None) -> None:
        self._path = path
        self._names = names
        self._cut_off = False
        self.unit = "line"

    def __iter__(self) -> Iterator[Entry]:
        blocks = self._blocks()
        head = b""
        while len(head) < _BLOCK_SIZE and (block := next(blocks, b"")):
            head += block
        for signatures, name in _NOT_READ.items():
            if head.startswith(signatures):
                raise InputError(
                    f"{self._path}: this is {name}, which ecuproof does not read. "
                    f"Give the log as {text.FORMS_READ}."
                )
        if head.startswith(blf.SIGNATURE):
            self.unit = "object"
            yield from blf.entries(head, blocks)
        else:
            encoding = detect_encoding(head)
            yield from text.entries(self._path, chain([head], blocks), encoding, self._names)
        if self._cut_off:
            yield "the gzip file is cut off here"

    def _blocks(self) -> Iterator[bytes]:
        path = self._path
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: this is not an ordinary file. Name the log's file.")
            with path.open("rb") as file:
                stream = gzip.GzipFile(fileobj=file) if file.peek().startswith(_GZIP) else file
                while block := stream.read1(_BLOCK_SIZE):
                    yield block
        except EOFError:
            self._cut_off = True
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(
                f"{path}: the gzip file is damaged ({error}), so none of it can be trusted. "
                "Copy it again from the logger."
            ) from None
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}. Check the path.") from None
