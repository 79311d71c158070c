"""Opens a log and tells its format from its content."""

import gzip
import zlib
from collections.abc import Callable, Iterator
from io import BufferedReader
from itertools import chain
from pathlib import Path

from ecugen.errors import InputError
from ecugen.files import signatures
from ecugen.files.text import detect_encoding, opened
from ecuhil.recordings.logs.decompression_limit import check_compression_ratio
from ecuhil.recordings.logs.formats import mdf, text
from ecuhil.recordings.logs.parse_results import EarlyEnd, Entry, FrameRun, MessageNames
from ecuhil.recordings.logs.progress import progress_bar

_BLOCK_SIZE = 1 << 16


class Source:
    """The entries of a file. `unit` is what each stands for: a "line", "object" or "record"."""

    def __init__(self, path: Path, names: MessageNames | None) -> None:
        self._path = path
        self._names = names
        self._cut_off = False
        self.unit = "line"

    def __iter__(self) -> Iterator[Entry | FrameRun]:
        with opened(self._path) as file, progress_bar(self._path.name) as show:
            if file.peek().startswith(signatures.MDF):
                self.unit = "record"
                yield from mdf.entries(self._path, show)
            else:
                yield from self._entries(file, self._blocks(file, show))
        if self._cut_off:
            yield EarlyEnd("the gzip stream does not end")

    def _entries(self, file: BufferedReader, blocks: Iterator[bytes]) -> Iterator[Entry | FrameRun]:
        path, head = self._path, b""
        while len(head) < _BLOCK_SIZE and (block := next(blocks, b"")):
            head += block
        if head.startswith(signatures.BLF):
            from ecuhil.recordings.logs.formats import blf  # python-can is slow to import

            self.unit = "object"
            return blf.entries(
                head, blocks, lambda size: check_compression_ratio(path, file.tell(), size)
            )
        if head.startswith((*signatures.MDF, signatures.GZIP)):
            raise InputError(
                f"{path}: this is {signatures.format_name(head)} within gzip. Unpack it first."
            )
        if name := signatures.format_name(head):
            raise InputError(
                f"{path}: this is {name}, which ecuproof does not read. "
                f"Give the log as {text.FORMS_READ}."
            )
        # Whole code units only: a UTF-16 log may be cut off, or a gzip block end, at any byte.
        encoding = detect_encoding(head[: len(head) - len(head) % 4])
        return text.entries(path, chain([head], blocks), encoding, self._names)

    def _blocks(self, file: BufferedReader, show: Callable[[float], None]) -> Iterator[bytes]:
        path, unpacked = self._path, 0
        size = path.stat().st_size
        stream = gzip.GzipFile(fileobj=file) if file.peek().startswith(signatures.GZIP) else file
        try:
            while block := stream.read1(_BLOCK_SIZE):
                unpacked += len(block)
                check_compression_ratio(path, file.tell(), unpacked)
                show(file.tell() / max(size, file.tell()))
                yield block
        except EOFError:
            self._cut_off = True
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(
                f"{path}: the gzip file is damaged ({error}), so none of it can be trusted. "
                "Copy it again from the logger."
            ) from None
