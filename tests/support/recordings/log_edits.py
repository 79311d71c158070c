"""Changed copies of a candump log, and what a replay of them shows."""


def edited(source, copy, edit):
    """`edit` takes a line's time, channel and frame, and returns the lines to write instead."""
    lines = []
    for line in source.read_text().splitlines():
        stamp, channel, frame = line.split()
        lines += [f"({t:.6f}) {c} {f}\n" for t, c, f in edit(float(stamp[1:-1]), channel, frame)]
    copy.write_text("".join(lines))
    return copy


def without(dropped):
    return lambda time, channel, frame: [] if dropped(time, frame) else [(time, channel, frame)]


def changes(results, signal):
    return [(event.t, event.value) for event in results.events if event.signal == signal]
