"""The command line, and its exit status."""

import atexit
import gc
import io
import signal
import sys
import traceback
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import typer

from ecugen.errors import InputError
from ecuhil.cli import back_to_back, build, check_c, doctor, explore, flash, init, serve, test
from ecuhil.cli.arguments import CommandLine, paths_into
from ecuhil.cli.options import show_no_pass
from ecuhil.cli.recordings import evaluate, inspect, replay, validate
from ecuhil.cli.results import compare, sign, verify
from ecuhil.core.judgement import Verdict
from ecuhil.core.results import EXIT_BAD_INPUT, EXIT_STATUS
from ecuhil.results.evidence.out_folder import (
    EXPLORATION,
    FINDINGS,
    RESULTS,
    clear,
    is_in_use,
    is_unfinished,
    moved,
)
from ecuhil.results.evidence.store import EVIDENCE

app = typer.Typer(
    help="Generate fixed-point ECU code from Python, and test it against UN vehicle regulations."
    "\n\nExit status: 0 pass, 1 fail, 2 bad input, 3 invalid run or bench error.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(init, build, check_c, flash, test, explore, replay, evaluate, inspect, validate),
    *(back_to_back, serve, doctor, sign, verify, compare),
):
    app.add_typer(command.app)

# What the commands that give a verdict write.
_WRITTEN: dict[str, Sequence[str]] = {
    **dict.fromkeys(("test", "replay", "evaluate", "validate"), RESULTS),
    "explore": EXPLORATION,
    "back-to-back": FINDINGS,
}
_RESUMED = ("test", "explore")


def main() -> None:
    atexit.register(gc.freeze)  # or Python spends a while on taking its modules apart
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an old console lacks signs such as ≤
    try:
        _run(sys.argv[1:])
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
    except Exception as error:
        from ecuhil.core.ecu import TargetError

        if isinstance(error, TargetError):
            print(error, file=sys.stderr)
        else:
            traceback.print_exc()
            print("This is a fault of ecuproof, and no verdict on the ECU.", file=sys.stderr)
        # Python's own exit status would be 1, which says that the ECU failed.
        sys.exit(EXIT_STATUS[Verdict.INVALID])


def _run(arguments: list[str]) -> None:
    if not arguments:
        app([], prog_name="ecuproof")
    line = CommandLine.read(app, arguments)
    with ExitStack() as stack:
        if line.name in _WRITTEN and {"--help", "--list"}.isdisjoint(line.own):
            stack.enter_context(_stopped_as_by_ctrl_c())
            line = line.with_configured_out()
            names, resume = _WRITTEN[line.name], line.name in _RESUMED and "--resume" in line.own
            for out in line.outs:
                if not is_in_use(out):
                    line = line if resume else _cleared(out, names, line)
                    stack.enter_context(_no_earlier_pass(out, names))
        line = line.checked()
        app([line.name, *line.own], prog_name="ecuproof", obj=line.for_pytest)


def _cleared(out: Path, names: Sequence[str], line: CommandLine) -> CommandLine:
    """Moves earlier results away. The command line follows the inputs that it names among them."""
    inputs = paths_into(out / EVIDENCE, [*line.own, *line.for_pytest]) if EVIDENCE in names else {}
    if EVIDENCE in names and not inputs and is_unfinished(out):
        return line  # it moves when the new run begins, so a typo does not hide it from --resume
    if not (aside := clear(out, names)):
        return line
    print(*moved(aside), flush=True)
    new = {word: f"{head}{aside / EVIDENCE / path}" for word, (head, path) in inputs.items()}
    sys.argv[1:] = [new.get(word, word) for word in sys.argv[1:]]  # reports quote it, to run again
    return line.with_words(new)


@contextmanager
def _no_earlier_pass(out: Path, names: Sequence[str]) -> Iterator[None]:
    """However the command ends, the folder shows a pass only if this run gave it."""
    try:
        yield
    except BaseException as error:
        if not (isinstance(error, SystemExit) and error.code == 0):
            show_no_pass(out, names)
        raise


@contextmanager
def _stopped_as_by_ctrl_c() -> Iterator[None]:
    """So that a job's time-out, too, leaves the rig safe and the folder complete."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
