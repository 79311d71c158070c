"""What `inspect` finds, as the JSON that it prints."""

from collections.abc import Mapping
from typing import Any

from ecugen.can.database.dbc import Dbc, DbcMessage
from ecuhil.recordings.inspect.traffic import MOST_IDS, ChannelTraffic, Identity, Stream, Traffic
from ecuhil.recordings.logs.parse_results import Kind

Summary = dict[str, Any]
FORMAT = 1


def by_identity(dbc: Dbc | None) -> dict[Identity, DbcMessage]:
    return {(each.frame_id, each.extended): each for each in dbc.messages} if dbc else {}


def dbc_summary(dbc: Dbc) -> Summary:
    listed = [
        {
            "id": message.frame_id,
            "extended": message.extended,
            "name": message.name,
            "length": message.length,
            "cycle_ms": message.cycle_ms,
            "signals": list(message.signals | message.signal_flaws),
            "flawed": bool(message.flaw or message.signal_flaws),
        }
        for message in dbc.messages
    ]
    return {
        "format": FORMAT,
        "kind": "dbc",
        "file": str(dbc.path),
        "messages": len(listed),
        "signals": sum(len(each.signals | each.signal_flaws) for each in dbc.messages),
        "warnings": list(dbc.warnings),
        "ids": listed,
    }


def log_summary(traffic: Traffic, dbcs: Mapping[str, Dbc], bitrate_kbit_s: float) -> Summary:
    log = traffic.log
    channels = [
        _channel(name, channel, dbcs.get(name), log.duration_s, bitrate_kbit_s)
        for name, channel in sorted(traffic.channels.items())
    ]
    warnings = log.warnings
    if traffic.unlisted_frames:
        warnings.append(
            f"{log.path}: it has more than {MOST_IDS} IDs. The {traffic.unlisted_frames} frames of "
            "the others are counted, but not listed or held against a DBC."
        )
    for channel in channels:
        warnings += _channel_warnings(channel)
    warnings += dict.fromkeys(warning for dbc in dbcs.values() for warning in dbc.warnings)
    return {
        "format": FORMAT,
        "kind": "log",
        "file": str(log.path),
        "frames": log.frames,
        "fd_frames": log.fd_frames,
        "error_frames": log.counted[Kind.ERROR_FRAME],
        "remote_frames": log.counted[Kind.REMOTE_FRAME],
        "other_lines": log.counted[Kind.OTHER],
        "skipped_lines": log.skipped,
        "duration_s": log.duration_s,
        "whole_until_s": log.damage.whole_until,
        "clock_jumps": log.clock_jumps,
        "longest_silence_s": round(traffic.silence[1], 6),
        "longest_silence_from_s": round(traffic.silence[0], 6),
        "bitrate_kbit_s": bitrate_kbit_s,
        "channels": channels,
        "warnings": warnings,
    }


def _channel(
    name: str, channel: ChannelTraffic, dbc: Dbc | None, duration_s: float, bitrate_kbit_s: float
) -> Summary:
    known, streams = by_identity(dbc), channel.streams
    percent = 100 / (1000 * bitrate_kbit_s)
    load = round(channel.classic_bits / duration_s * percent, 2) if duration_s else None
    coverage = dbc and {
        "file": str(dbc.path),
        "known_ids": len(streams.keys() & known),
        "known_frames": sum(streams[identity].frames for identity in streams.keys() & known),
        "absent_messages": [each.name for key, each in known.items() if key not in streams],
    }
    return {
        "name": name,
        "frames": channel.frames,
        "load_percent": load,
        "peak_load_percent": round(channel.peak_bits * percent, 2) if duration_s >= 1 else None,
        "dbc": coverage,
        "ids": [_stream(key, streams[key], known.get(key)) for key in sorted(streams)],
    }


def _stream(identity: Identity, stream: Stream, message: DbcMessage | None) -> Summary:
    needed = message.length if message else 0
    return {
        "id": identity[0],
        "extended": identity[1],
        "name": message and message.name,
        "frames": stream.frames,
        "fd_frames": stream.fd_frames,
        "lengths": sorted(stream.lengths),
        "short_frames": sum(count for length, count in stream.lengths.items() if length < needed),
        "rate_hz": stream.cycle_s and round(1 / stream.cycle_s, 3),
        "longest_gap_s": round(stream.longest_gap_s, 6) if stream.frames > 1 else None,
        "first_s": stream.first_s,
        "last_s": stream.last_s,
    }


def _channel_warnings(channel: Summary) -> list[str]:
    name = channel["name"]
    found = [
        f"On '{name}', {each['short_frames']} frames of {each['name']} are shorter than in the "
        "DBC. They are not padded, so an ECU counts them as errors."
        for each in channel["ids"]
        if each["short_frames"]
    ]
    if (channel["peak_load_percent"] or 0) > 100:
        found.append(f"On '{name}', the load passes 100 %. Check --bitrate, and the log's times.")
    return found
