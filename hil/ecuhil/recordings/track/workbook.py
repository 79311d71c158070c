"""The sheets of an xlsx workbook, as rows of text."""

import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import ZipFile

from ecugen.errors import InputError
from ecuhil.recordings.logs.decompression_limit import check_compression_ratio

_MOST_MB = 500  # unpacked
_MOST_CELLS = 10_000_000  # the empty ones within a row count


def read_workbook(path: Path, file: BinaryIO) -> dict[str, list[list[str]]]:
    """By sheet. A formula gives the value that was saved with it."""
    try:
        _check_archive(path, file)
        if not find_spec("openpyxl"):
            raise InputError(
                f"{path}: this is an xlsx workbook, which needs an extra. Install it with: "
                'pip install "ecuproof[xlsx]", or save the sheet as CSV.'
            )
        from openpyxl import load_workbook

        with warnings.catch_warnings(action="ignore"):  # of styles and other things not read
            book = load_workbook(file, read_only=True, data_only=True, keep_links=False)
            return _sheets(path, iter(book.worksheets))
    except InputError:
        raise
    except Exception as error:  # zipfile and openpyxl let errors of many kinds through
        raise InputError(
            f"{path}: the workbook is damaged or cut off ({type(error).__name__}: {error!s:.120}). "
            "Save it again."
        ) from None


def _check_archive(path: Path, file: BinaryIO) -> None:
    with ZipFile(file) as archive:
        members = archive.infolist()
    if not any(each.filename.startswith("xl/") and ".xml" in each.filename for each in members):
        raise InputError(
            f"{path}: this is a zip archive or a workbook other than xlsx, which is not read. "
            "Give the recording as CSV, xlsx or MF4."
        )
    size = sum(member.file_size for member in members)  # zipfile unpacks no more than that
    check_compression_ratio(path, path.stat().st_size, size)
    if size > _MOST_MB * 1e6:
        raise InputError(
            f"{path}: it unpacks to more than the limit of {_MOST_MB} MB. Keep only the run."
        )


def _sheets(path: Path, sheets: Iterator[Any]) -> dict[str, list[list[str]]]:
    found: dict[str, list[list[str]]] = {}
    cells = 0
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state too few rows, and the rest would be lost
        rows = found[sheet.title] = []
        for values in sheet.iter_rows(values_only=True):
            cells += max(len(values), 8)  # so that empty rows count towards the limit too
            if cells > _MOST_CELLS:
                raise InputError(
                    f"{path}: it has more than the limit of {_MOST_CELLS:,} cells. "
                    "Keep only the run."
                )
            rows.append([_text(value) for value in values])
    return found


def _text(value: object) -> str:
    text = "" if value is None else str(value)
    # 1.234 becomes 1.2340, so that its point cannot be taken for a thousands separator.
    return (
        f"{text}0"
        if isinstance(value, float) and text.partition(".")[2].isdecimal() and text[-4:-3] == "."
        else text
    )
