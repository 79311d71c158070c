"""How replay scales with a log's length, beside python-can and cantools merely decoding it."""

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from figure import ECUPROOF, Cost, Figure, python

_ROOT = Path(__file__).resolve().parent.parent
RAV4 = _ROOT.parent / "shared" / "recordings" / "rav4"
_DBCS = {"can0": "toyota_pt.dbc", "can1": "toyota_adas.dbc"}
_REPEATS = 5
_MOST_SHARE, _MOST_TIME, _MOST_MEMORY = 0.6, 11, 1.5
_BASELINE = """
import sys, can, cantools
log, *files = sys.argv[1:]
databases = [cantools.database.load_file(file, strict=False) for file in files]
decode = {f"can{n}": database.decode_message for n, database in enumerate(databases)}
for frame in can.LogReader(log):
    decode[frame.channel](frame.arbitration_id, frame.data, decode_choices=False)
"""


def _repeat_log(source: Path, target: Path, times: int) -> int:
    """Each copy follows the last without a gap. Gives the number of frames."""
    lines = [line[1:].split(")") for line in source.read_text().splitlines()]
    length = float(lines[-1][0]) + 0.001
    with target.open("w") as file:
        for copy in range(times):
            file.writelines(f"({float(t) + copy * length:.6f}){rest}\n" for t, rest in lines)
    return times * len(lines)


def _least(*commands: Sequence[object]) -> list[Cost]:
    """In turns, so that all meet the same moods of the machine."""
    # The car's speed jumps at each join, so the verdict may be "fail". An invalid replay would
    # have stopped early, and is refused.
    rounds = [
        [python(*each, statuses=(0, 1) if "replay" in each else (0,)) for each in commands]
        for _ in range(_REPEATS)
    ]
    return [Cost(*map(min, zip(*costs, strict=True))) for costs in zip(*rounds, strict=True)]


def figures(folder: Path) -> Iterator[Figure]:
    if not (folder / "drive.log").is_file():
        yield Figure("Replay", f"not measured: {folder} has no drive.log", "", "", "", False)
        return
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "drive.log")
        frames = _repeat_log(folder / "drive.log", log, 10)
        replay: list[object] = [*ECUPROOF, "replay", "--out", Path(scratch, "out")]
        replay += ["--vehicle", _ROOT / "examples" / "rav4" / "vehicle.toml"]
        replay += [f"--dbc={channel}={folder / name}" for channel, name in _DBCS.items()]
        decode = ["-c", _BASELINE, log, *(folder / name for name in _DBCS.values())]
        once, long, theirs = _least([*replay, folder / "drive.log"], [*replay, log], decode)
    for work, ours, baseline, unit, most in (
        (f"Replay of {frames:,} frames", long.cpu_s, theirs.cpu_s, "s", _MOST_SHARE),
        ("Its time, beside a tenth of the log", long.cpu_s, once.cpu_s, "s", _MOST_TIME),
        ("Its memory, likewise", long.memory_mb, once.memory_mb, "MB", _MOST_MEMORY),
    ):
        both = f"{ours:.3g} {unit}", f"{baseline:.3g} {unit}"
        yield Figure(work, *both, f"{ours / baseline:.2f} ×", f"{most} ×", ours <= most * baseline)
