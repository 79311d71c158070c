"""Vector's binary logs: objects, packed into containers that are objects too.

The layouts are python-can's. Its reader is not used, since it can hang on a damaged file and
drops a cut-off end in silence.
"""

import struct
import zlib
from collections.abc import Callable, Iterable, Iterator
from itertools import chain

from can.io import blf

from ecuhil.recordings.logs.parse_results import (
    CLASSIC_LENGTH,
    FD_LENGTHS,
    LARGEST_ID,
    LARGEST_STANDARD_ID,
    LOST_FRAMES,
    DamagedStretch,
    EarlyEnd,
    Entry,
    Kind,
    WrongLength,
    dlc_mismatch,
)

_MARK = b"LOBJ"
_BASE = blf.OBJ_HEADER_BASE_STRUCT
_LARGEST_OBJECT = 16 << 20  # containers hold 128 kB as a rule
_MOST_PADDING = 7
_ERROR_TYPES = (2, blf.CAN_ERROR_EXT, 104)  # plain, extended, CAN FD
_DATA_LOST_TYPES = (125, 126)  # its begin and end
_OVERRUN_TYPE, _CAN_BUS = 91, 1  # that object starts with the kind of bus; the others are higher
_FD_64_REMOTE_FLAG = 0x10
_FD_64_FD_FLAG = 0x1000
_FD_64_SENT_FLAG, _FD_64_REQUEST_FLAG = 0x40, 0x80
_REQUEST = 2  # as a direction, after Rx and Tx
# The flags' low four bits are the direction. Only a frame that was on the wire can have NERR.
_DIRECTION_AND_NERR = 0x2F
_CUT_OFF = "it is cut off"


def entries(
    head: bytes, blocks: Iterable[bytes], check_size: Callable[[int], None]
) -> Iterator[Entry]:
    """One entry an object. `head` is the start of the file, and `blocks` are the rest.

    `check_size` is told how much has been unpacked so far.
    """
    if len(head) < blf.FILE_HEADER_STRUCT.size:
        yield EarlyEnd("it ends within its header")
        return
    header = blf.FILE_HEADER_STRUCT.unpack_from(head)
    header_size, promised = header[1], header[12]
    count, damaged, torn = 0, False, False
    containers = _objects(chain([head[header_size:]], blocks))
    for item in _objects(_unpacked(containers, check_size)):
        if isinstance(item, bytes):
            count += 1
            yield _entry(item)
        elif item == _CUT_OFF:
            torn = True
            yield item
        else:
            damaged = True
            yield DamagedStretch(item)
    if damaged:
        return
    # A logger writes the count when it closes the file.
    if count < promised - 1 or (count > promised and (torn or not promised)):
        yield EarlyEnd(f"it has {count} objects, and its header counts {promised}")
    elif count < promised and not torn:
        yield _CUT_OFF


def _objects(blocks: Iterable[bytes | str]) -> Iterator[bytes | str]:
    """Splits a stream into objects. A string, in or out, tells of damage at that place."""
    rest = b""
    lost = False  # the damage is reported, and the next object not yet found
    for block in blocks:
        if isinstance(block, str):
            yield block
            rest, lost = b"", True
            continue
        data, at = rest + block, 0
        while len(data) - at >= _BASE.size:
            start = data.find(_MARK, at)
            if not lost and not at <= start <= at + _MOST_PADDING:
                yield "no object starts here"
                lost = True
            if start < 0 or len(data) - start < _BASE.size:
                at = start if start >= 0 else len(data) - len(_MARK)
                break
            _, header_size, _, size, _ = _BASE.unpack_from(data, start)
            if not _BASE.size <= header_size <= size <= _LARGEST_OBJECT:
                yield f"it is damaged: its size is given as {size} bytes"
                at, lost = start + len(_MARK), True
            elif start + size <= len(data):
                yield data[start : start + size]
                at, lost = start + size, False
            else:
                at, lost = start, False
                break
        rest = data[at:]
    if rest.strip(b"\0") and not lost:
        rest = rest.lstrip(b"\0")
        if len(rest) > _BASE.size and _BASE.unpack_from(rest)[4] == blf.LOG_CONTAINER:
            yield rest  # its first objects are whole
        yield _CUT_OFF


def _unpacked(
    objects: Iterable[bytes | str], check_size: Callable[[int], None]
) -> Iterator[bytes | str]:
    start, size = _BASE.size + blf.LOG_CONTAINER_STRUCT.size, 0
    for item in objects:
        if isinstance(item, str) or _BASE.unpack_from(item)[4] != blf.LOG_CONTAINER:
            yield item
            continue
        try:
            method, _ = blf.LOG_CONTAINER_STRUCT.unpack_from(item, _BASE.size)
            if method == blf.NO_COMPRESSION:
                yield item[start:]
                continue
            inflater = zlib.decompressobj()
            data = inflater.decompress(item[start:], _LARGEST_OBJECT)
            size += len(data)
            check_size(size)
            cut_off = len(item) < _BASE.unpack_from(item)[3]
            yield data if inflater.eof or cut_off else "its container is damaged"
        except (struct.error, zlib.error):
            yield "its container is damaged"


def _entry(item: bytes) -> Entry:
    _, header_size, _, _, kind = _BASE.unpack_from(item)
    try:
        if kind in (blf.CAN_MESSAGE, blf.CAN_MESSAGE2):
            channel, flags, dlc, identifier, data = blf.CAN_MSG_STRUCT.unpack_from(
                item, header_size
            )
            remote, fd, length = flags & blf.REMOTE_FLAG, False, min(dlc, CLASSIC_LENGTH)
            request = flags & _DIRECTION_AND_NERR == _REQUEST
        elif kind == blf.CAN_FD_MESSAGE:
            channel, flags, dlc, identifier, _, _, fd_flags, length, data = (
                blf.CAN_FD_MSG_STRUCT.unpack_from(item, header_size)
            )
            remote, fd = flags & blf.REMOTE_FLAG, bool(fd_flags & blf.EDL)
            request = flags & _DIRECTION_AND_NERR == _REQUEST
        elif kind == blf.CAN_FD_MESSAGE_64:
            channel, dlc, length, _, identifier, _, flags, *_, direction, end, _ = (
                blf.CAN_FD_MSG_64_STRUCT.unpack_from(item, header_size)
            )
            remote, fd = flags & _FD_64_REMOTE_FLAG, bool(flags & _FD_64_FD_FLAG)
            stage = flags & (_FD_64_SENT_FLAG | _FD_64_REQUEST_FLAG)
            request = direction == _REQUEST or stage == _FD_64_REQUEST_FLAG
            data = item[header_size + blf.CAN_FD_MSG_64_STRUCT.size : end or None]
        elif kind == _OVERRUN_TYPE:
            [bus] = struct.unpack_from("<I", item, header_size)
            return Kind.OTHER if bus > _CAN_BUS else LOST_FRAMES
        elif kind in _DATA_LOST_TYPES:
            return LOST_FRAMES
        else:
            return Kind.ERROR_FRAME if kind in _ERROR_TYPES else Kind.OTHER
        # Both versions of the header have these two fields in the same place.
        unit, _, _, ticks = blf.OBJ_HEADER_V1_STRUCT.unpack_from(item, _BASE.size)
    except struct.error:
        return "it is too short for a frame"
    if request:
        return Kind.OTHER
    if remote:
        return Kind.REMOTE_FRAME
    if dlc < len(FD_LENGTHS) and (wrong := dlc_mismatch(dlc, length, fd)):
        return wrong
    data = data[: min(length, FD_LENGTHS[-1] if fd else CLASSIC_LENGTH)]
    if len(data) < length and not fd:  # loggers do save FD frames without their last bytes
        return WrongLength(f"it holds {len(data)} of its {length} data bytes")
    time = ticks * (1e-5 if unit == blf.TIME_TEN_MICS else 1e-9)
    # Some files have long IDs without the extended flag.
    extended = bool(identifier & blf.CAN_MSG_EXT) or LARGEST_STANDARD_ID < identifier <= LARGEST_ID
    return time, str(channel), identifier & LARGEST_ID, extended, fd, data
