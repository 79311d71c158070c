"""The summary of a log or a DBC, as text for a terminal."""

from collections.abc import Iterator, Sequence

from ecuhil.recordings.inspect.summary import Summary


def printable(text: str) -> str:
    """Replaces control characters, which could move a terminal's cursor or end a TOML comment."""
    return "".join(character if character.isprintable() else "?" for character in text)


def listing(summary: Summary) -> str:
    lines = [*(_log(summary) if summary["kind"] == "log" else _dbc(summary))]
    if summary["warnings"]:
        lines += ["", "Warnings:", *(f"  {warning}" for warning in summary["warnings"])]
    return "\n".join(map(printable, lines))


def _dbc(summary: Summary) -> Iterator[str]:
    counts = f"Messages: {summary['messages']}, signals: {summary['signals']}"
    yield f"{summary['file']}: a DBC. {counts}."
    yield ""
    rows = [
        (
            _identifier(each),
            each["length"],
            each["cycle_ms"] or "-",
            len(each["signals"]),
            each["name"] + " (flawed)" * each["flawed"],
        )
        for each in summary["ids"]
    ]
    yield from _table(("ID", "Bytes", "Cycle, ms", "Signals", "Message"), rows)


def _log(summary: Summary) -> Iterator[str]:
    yield f"{summary['file']}: a CAN log of {summary['duration_s']:.3f} s."
    yield (
        f"Classic data frames: {summary['frames']}, CAN FD: {summary['fd_frames']}, error: "
        f"{summary['error_frames']}, remote: {summary['remote_frames']}. "
        f"Skipped as unreadable: {summary['skipped_lines']}."
    )
    if summary["whole_until_s"] is not None:
        yield f"It is cut off or damaged at {summary['whole_until_s']:.3f} s."
    if summary["longest_silence_s"]:
        yield (
            f"The longest silence on all channels is {1000 * summary['longest_silence_s']:.1f} ms, "
            f"from {summary['longest_silence_from_s']:.3f} s."
        )
    for channel in summary["channels"]:
        yield ""
        yield from _channel(channel, summary["bitrate_kbit_s"])


def _channel(channel: Summary, bitrate: float) -> Iterator[str]:
    ids, frames = channel["ids"], channel["frames"]
    yield f"Channel {channel['name']}. Frames: {frames}, IDs: {len(ids)}."
    if (load := channel["load_percent"]) is not None:
        peak = channel["peak_load_percent"]
        busiest = "" if peak is None else f", and {peak:.1f} % in the busiest second"
        yield f"Load of classic frames at {bitrate:g} kbit/s: {load:.1f} %{busiest}."
    if dbc := channel["dbc"]:
        yield (
            f"{dbc['file']} describes {dbc['known_ids']} of the IDs and "
            f"{100 * dbc['known_frames'] // frames} % of the frames. "
            f"Its messages that do not occur: {len(dbc['absent_messages'])}."
        )
    rows = [
        (
            _identifier(each),
            each["frames"],
            "/".join(map(str, each["lengths"])) + " FD" * bool(each["fd_frames"]),
            "-" if each["rate_hz"] is None else f"{each['rate_hz']:.1f}",
            "-" if each["longest_gap_s"] is None else f"{1000 * each['longest_gap_s']:.1f}",
            f"{each['first_s']:.2f}",
            f"{each['last_s']:.2f}",
            each["name"] or "",
        )
        for each in ids
    ]
    names = ("ID", "Frames", "Bytes", "Hz", "Longest gap, ms", "First, s", "Last, s")
    yield from _table((*names, "Message" if dbc else ""), rows)


def _identifier(entry: Summary) -> str:
    return f"0x{entry['id']:0{8 if entry['extended'] else 3}X}"


def _table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> Iterator[str]:
    """The last column is a name, and the others are set to the right."""
    table = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for *numbers, name in table:
        yield "  ".join(["", *map(str.rjust, numbers, widths), name]).rstrip()
