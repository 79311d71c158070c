"""How replay scales with a log's length, beside python-can and cantools merely decoding it.

python benchmarks/replay.py [FOLDER]

FOLDER holds the RAV4's drive.log and DBCs. Each figure is the least of three fresh processes, in
CPU time. It needs POSIX, for the processes' own account of time and memory.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DBCS = {"can0": "toyota_pt.dbc", "can1": "toyota_adas.dbc"}
_REPEATS = 3
_MOST_TIME, _MOST_MEMORY = 11, 1.5
_BASELINE = """
import sys, can, cantools
log, *files = sys.argv[1:]
databases = [cantools.database.load_file(file, strict=False) for file in files]
decode = {f"can{n}": database.decode_message for n, database in enumerate(databases)}
for frame in can.LogReader(log):
    decode[frame.channel](frame.arbitration_id, frame.data, decode_choices=False)
"""


def repeat_log(source: Path, target: Path, times: int) -> int:
    """Each copy follows the last without a gap. Gives the number of frames."""
    lines = [line[1:].split(")") for line in source.read_text().splitlines()]
    length = float(lines[-1][0]) + 0.001
    with target.open("w") as file:
        for copy in range(times):
            file.writelines(f"({float(t) + copy * length:.6f}){rest}\n" for t, rest in lines)
    return times * len(lines)


def cost(arguments: list[object], statuses: tuple[int, ...]) -> tuple[float, float]:
    """Seconds of CPU, and peak memory in MB."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in statuses:
        sys.exit(f"Exit status {process.returncode}: {arguments}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return usage.ru_utime + usage.ru_stime, peak / 1e6


def least(label: str, arguments: list[object], statuses: tuple[int, ...]) -> tuple[float, float]:
    seconds, memory = map(
        min, zip(*(cost(arguments, statuses) for _ in range(_REPEATS)), strict=True)
    )
    print(f"{label:44} {seconds:6.1f} s {memory:5.0f} MB", flush=True)
    return seconds, memory


def main() -> None:
    folder = Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared" / "recordings" / "rav4"
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "drive.log")
        replay: list[object] = ["-m", "ecuhil", "replay", log, "--out", Path(scratch, "out")]
        replay += ["--vehicle", ROOT / "examples" / "rav4" / "vehicle.toml"]
        replay += [f"--dbc={channel}={folder / name}" for channel, name in DBCS.items()]
        costs = []
        for times in (1, 10):
            frames = repeat_log(folder / "drive.log", log, times)
            # The car's speed jumps at each join, so the verdict may be "fail". An invalid replay
            # would have stopped early, and is refused.
            costs.append(least(f"replay, {frames:,} frames", replay, (0, 1)))
        decode = ["-c", _BASELINE, log, *(folder / name for name in DBCS.values())]
        baseline, _ = least(f"python-can and cantools, {frames:,} frames", decode, (0,))
    (short_s, short_mb), (long_s, long_mb) = costs
    ratios = {
        "time for ten times the log": (long_s / short_s, _MOST_TIME),
        "memory for ten times the log": (long_mb / short_mb, _MOST_MEMORY),
        "time against python-can and cantools": (long_s / baseline, 1),
    }
    for name, (ratio, most) in ratios.items():
        print(f"{name:44} {ratio:6.2f} ×, at most {most}")
    sys.exit(any(ratio > most for ratio, most in ratios.values()))


if __name__ == "__main__":
    main()
