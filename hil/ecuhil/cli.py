"""The command line, and its exit status."""

import atexit
import gc
import io
import sys
import traceback

import typer

from ecugen.errors import InputError
from ecuhil.commands import comparing, doctor, folders, making, rack, recordings, testing
from ecuhil.judgement import Verdict
from ecuhil.results import EXIT_BAD_INPUT, EXIT_STATUS

app = typer.Typer(
    help="Generate fixed-point ECU code from Python, and test it against UN vehicle regulations."
    "\n\nExit status: 0 pass, 1 fail, 2 bad input, 3 invalid run or bench error.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for commands in (making, testing, recordings, comparing, rack, doctor, folders):
    app.add_typer(commands.app)


def main() -> None:
    atexit.register(gc.freeze)  # or Python spends up to a second on taking numba apart
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an old console lacks signs such as ≤
    arguments, for_pytest = sys.argv[1:], []
    if arguments[:1] in (["test"], ["back-to-back"]) and "--" in arguments:
        split = arguments.index("--")
        arguments, for_pytest = arguments[:split], arguments[split + 1 :]
    try:
        app(arguments, prog_name="ecuproof", obj=for_pytest)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
    except Exception as error:
        from ecuhil.targets.target import TargetError

        if isinstance(error, TargetError):
            print(error, file=sys.stderr)
        else:
            traceback.print_exc()
            print("This is a fault of ecuproof, and no verdict on the ECU.", file=sys.stderr)
        # Python's own exit status would be 1, which says that the ECU failed.
        sys.exit(EXIT_STATUS[Verdict.INVALID])
