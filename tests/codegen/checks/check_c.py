"""Runs Frama-C's Eva and cppcheck's MISRA add-on on the C of a vehicle."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

from ecugen.chips.board import load_board
from ecugen.chips.image import image_sources
from ecugen.errors import InputError
from tests.codegen.checks import eva, misra
from tests.codegen.checks.deviations import unexcused
from tests.codegen.checks.subjects import NotCheckedError, load_subject


def check(options, folder):
    """Prints what the checkers find, and returns whether that is nothing."""
    subject = load_subject(options.vehicle, options.dbc)
    files = subject.ecu.files
    if options.board:
        files = image_sources(subject.ecu, load_board(options.board))
    analysis = eva.analyse(subject, folder / "eva")
    print(f"Eva reached {analysis.reached:,} of {analysis.statements:,} statements.")
    print(*analysis.complaints or ["It found no possible run-time error."], sep="\n")
    found = misra.findings(files, folder / "misra")
    if not options.board:  # then the API's callers are not among the files
        found = [f for f in found if not (f.rule == "8.7" and f"{f.text};" in files["ecu.h"])]
    left = unexcused(found)
    print(f"cppcheck has {len(left)} findings, beside {len(found) - len(left)} in the deviations.")
    print(*left, sep="\n", end="\n" if left else "")
    return not (analysis.complaints or left)


def main(arguments):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("vehicle", help="a vehicle file, or a built-in name")
    parser.add_argument("--board", help="check the MISRA rules in this board's firmware too")
    parser.add_argument("--dbc", action="append", default=[], metavar="[CHANNEL=]FILE")
    options = parser.parse_args(arguments)
    try:
        if missing := [tool for tool in ("frama-c", "cppcheck") if not shutil.which(tool)]:
            raise NotCheckedError(f"Install {' and '.join(missing)} first.")
        with tempfile.TemporaryDirectory() as folder:
            return 0 if check(options, Path(folder)) else 1
    except (InputError, NotCheckedError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 3


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
