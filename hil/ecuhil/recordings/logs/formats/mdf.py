"""ASAM MDF files, and the CAN frames of their bus logging. asammdf runs only in the worker.

python-can's reader is not used: it takes an ID without an IDE channel as extended, and stops in
silence at a damaged record.
"""

import heapq
import mmap
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice, repeat
from pathlib import Path
from typing import Any

import numpy as np

from ecugen.errors import InputError
from ecuhil.recordings.logs.decompression_limit import check_compression_ratio
from ecuhil.recordings.logs.formats.worker import in_worker
from ecuhil.recordings.logs.parse_results import (
    CLASSIC_LENGTH,
    LARGEST_ID,
    DamagedStretch,
    EarlyEnd,
    Entry,
    Kind,
    LastRecord,
    WrongLength,
    data_frame,
    dlc_mismatch,
    payload_length,
)

_DATA = "CAN_DataFrame"
_COUNTED = {"CAN_ErrorFrame": Kind.ERROR_FRAME, "CAN_RemoteFrame": Kind.REMOTE_FRAME}
_RECORDS = 1 << 14  # read at a time
_UNFINISHED_FLAGS = slice(60, 62)
_PAYLOAD_GROUP_FLAG = 1  # such a group holds the bytes of another's frames
_TIME_SYNC = 1
_BLOCK_HEADER = 24  # bytes
_LONGEST_TORN_RECORD = 256
_REQUEST = 2  # the standard's Dir has only Rx and Tx, but a wider one may hold BLF's third value


def entries(path: Path, show: Callable[[float], None]) -> Iterator[Entry]:
    """One entry a record: the data frames in order of time, then the rest."""
    for share, batch in in_worker(_batches, path):
        show(share)
        yield from batch


def lost_bytes(path: Path) -> int:
    """How many bytes follow the first damaged record of an unfinished file."""
    return sum(in_worker(_lost_bytes, path)) if _is_unfinished(path) else 0


def _is_unfinished(path: Path) -> bool:
    with path.open("rb") as file:
        return any(file.read(64)[_UNFINISHED_FLAGS])


def _lost_bytes(path: Path) -> Iterator[int]:
    with open_mdf(path) as (mdf, _):
        yield _unread_bytes(path, mdf)


@contextmanager
def open_mdf(path: Path) -> Iterator[tuple[Any, bool]]:
    """asammdf's object, and whether the logger left the file unfinished."""
    from asammdf import MDF

    # An open file and not a path, which asammdf would judge by its suffix and map into memory.
    with ExitStack() as stack:
        file: Any = stack.enter_context(path.open("rb"))
        if unfinished := _is_unfinished(path):  # asammdf finishes it in place
            original, file = file, stack.enter_context(tempfile.TemporaryFile())
            file = getattr(file, "file", file)  # on Windows it is wrapped
            shutil.copyfileobj(original, file)
            file.seek(0)
        options: dict[str, Any] = {"process_bus_logging": False, "use_display_names": False}
        mdf = stack.enter_context(MDF(file, **options))
        groups = [group.channel_group for group in mdf.groups if not _holds_payloads(group)]
        size = sum(group.cycles_nr * max(group.samples_byte_nr, 1) for group in groups)
        check_compression_ratio(path, path.stat().st_size, size)
        yield mdf, unfinished


def has_times(mdf: Any, group: int) -> bool:
    """Without a time channel, asammdf gives record numbers or angles as if they were seconds."""
    if (remote := getattr(mdf.groups[group].channel_group, "cg_master_index", None)) is not None:
        group = remote
    master = mdf.masters_db.get(group)
    if master is None:
        return False
    return bool(getattr(mdf.groups[group].channels[master], "sync_type", _TIME_SYNC) == _TIME_SYNC)


def _holds_payloads(group: Any) -> bool:
    return bool(getattr(group.channel_group, "flags", 0) & _PAYLOAD_GROUP_FLAG)


def _batches(path: Path) -> Iterator[tuple[float, list[Entry]]]:
    with open_mdf(path) as (mdf, unfinished):
        counts = {
            index: group.channel_group.cycles_nr
            for index, group in enumerate(mdf.groups)
            if not _holds_payloads(group)
        }
        stream = _entries(path, mdf, counts, unfinished)
        done, total = 0, max(sum(counts.values()), 1)
        while batch := list(islice(stream, _RECORDS)):
            done += len(batch)
            yield min(done / total, 1.0), batch


def _entries(path: Path, mdf: Any, counts: dict[int, int], unfinished: bool) -> Iterator[Entry]:
    names = {index: {channel.name for channel in mdf.groups[index].channels} for index in counts}
    with_frames = [index for index in counts if f"{_DATA}.ID" in names[index]]
    if not with_frames:
        raise InputError(
            f"{path}: this MDF file holds no raw CAN frames ({_DATA}). Export it with bus logging, "
            "or judge its signals with 'ecuproof evaluate'."
        )
    groups = (_group(path, mdf, index, counts[index], unfinished) for index in with_frames)
    for _, entry in heapq.merge(*groups, key=lambda timed: timed[0]):
        yield entry
    if unfinished and (lost := _unread_bytes(path, mdf)):
        yield DamagedStretch(f"no record starts here, so the last {lost} bytes cannot be read")
    for index in counts.keys() - with_frames:
        kind = next((kind for name, kind in _COUNTED.items() if name in names[index]), Kind.OTHER)
        yield from repeat(kind, counts[index])


def _unread_bytes(path: Path, mdf: Any) -> int:
    """asammdf stops in silence where an unsorted record is damaged, and no count shows that."""
    if not mdf.version.startswith("4"):
        return 0
    last = max(mdf.groups, key=lambda group: group.data_group.data_block_addr)
    at, id_size = last.data_group.data_block_addr, last.data_group.record_id_len
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if not id_size or data[at : at + 4] != b"##DT":
            return 0
        at += _BLOCK_HEADER
        while True:
            body = at + id_size
            size = last.record_size.get(int.from_bytes(data[at:body], "little"))
            if size == 0:  # a payload, which starts with its length
                size = 4 + int.from_bytes(data[body : body + 4], "little")
            if size is None or body + size > len(data):
                another_block = data[at : at + 10].lstrip(b"\0").startswith(b"##")
                torn = len(data) - at <= max(_LONGEST_TORN_RECORD, *last.record_size.values())
                return 0 if another_block or torn else len(data) - at
            at = body + size


def _group(
    path: Path, mdf: Any, group: int, count: int, unfinished: bool
) -> Iterator[tuple[float, Entry]]:
    if count and not has_times(mdf, group):
        raise InputError(f"{path}: its CAN frames have no times. Export it with time stamps.")
    # The last frame's bytes may have been lost with the power, and asammdf would pad them.
    whole = count - 1 if unfinished else count
    reached = -np.inf
    for start in range(0, whole, _RECORDS):
        wanted = min(_RECORDS, whole - start)
        records = _records(mdf, group, start, wanted)
        yield from records
        reached = records[-1][0] if records else reached
        if len(records) < wanted:
            yield reached, EarlyEnd(f"the data end after {start + len(records)} of {count} frames")
            return
    if unfinished and count:
        why = "the logger did not finish the file, so this last frame may be cut short"
        yield np.inf, LastRecord(why)


def _records(mdf: Any, group: int, start: int, count: int) -> list[tuple[float, Entry]]:
    indices = {channel.name: index for index, channel in enumerate(mdf.groups[group].channels)}
    span = {"record_offset": start, "record_count": count}

    def field(name: str, otherwise: Any = None) -> Any:
        if f"{_DATA}.{name}" not in indices and otherwise is not None:
            return otherwise
        index = indices[f"{_DATA}.{name}"]
        samples, invalid = mdf.get(
            group=group, index=index, samples_only=True, ignore_invalidation_bits=True, **span
        )
        if samples.dtype.kind not in "uifb":  # a value table has named the numbers
            samples, _ = mdf.get(
                group=group, index=index, samples_only=True, raw=True,
                ignore_invalidation_bits=True, **span,
            )  # fmt: skip
        if invalid is not None:
            valid[: len(invalid)] &= ~np.asarray(invalid)
        return samples if name == "DataBytes" else samples.astype(np.int64)

    times = mdf.get_master(group, **span)
    if not len(times):
        return []
    valid = np.ones(len(times), bool)
    ids, payloads = field("ID"), field("DataBytes")
    # Without a channel for it, the extended flag is the ID's top bit.
    extended = field("IDE", ids >> 31) != 0
    if f"{_DATA}.DataLength" in indices:
        lengths = field("DataLength")
        codes = field("DLC", np.full_like(ids, -1))
        fd = field("EDL", lengths > CLASSIC_LENGTH) != 0
    else:
        codes, fd = field("DLC"), field("EDL", np.zeros_like(ids)) != 0
        lengths = np.array(list(map(payload_length, codes.tolist(), fd.tolist())))
    requests = field("Dir", np.zeros_like(ids)) == _REQUEST
    channels = field("BusChannel", np.ones_like(ids))
    rows = np.ascontiguousarray(payloads).view(np.uint8).reshape(len(times), -1)

    columns = (times, channels, ids & LARGEST_ID, extended, fd, lengths, codes, requests, valid)
    found: list[tuple[float, Entry]] = []
    for row, *cells in zip(rows, *(column.tolist() for column in columns), strict=True):
        time, channel, frame_id, is_extended, is_fd, length, dlc, is_request, is_valid = cells
        entry: Entry
        if not is_valid:
            entry = "the logger marks it as invalid"
        elif is_request:
            entry = Kind.OTHER
        elif dlc >= 0 and (wrong := dlc_mismatch(dlc, length, is_fd)):
            entry = wrong
        elif not 0 <= length <= len(row):
            entry = WrongLength(f"it holds {len(row)} of its {length} data bytes")
        else:
            data = row[:length].tobytes()
            entry = data_frame(time, str(channel), frame_id, is_extended, is_fd, data)
        found.append((time, entry))
    return found
