"""Every speed figure beside its baseline. The exit status is 1 if one misses its target.

python benchmarks/run.py [--rav4 FOLDER] [PART]...

Run it on an idle machine. docs/architecture.md gives the methods.
"""

import argparse
import sys
from pathlib import Path

import closed_loop
import commands
import explore
import image
import replay
import unpacking


def main() -> None:
    parts = {
        "closed-loop": closed_loop.figures,
        "replay": lambda: replay.figures(arguments.rav4),
        "unpacking": unpacking.figures,
        "image": image.figures,
        "suites": commands.suites,
        "explore": explore.figures,
        "short": commands.short_test,
        "edit": commands.edit_to_verdict,
        "first": commands.first_verdict,
        "start": commands.start,
    }
    parser = argparse.ArgumentParser(description="Measure the speed targets.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--rav4", type=Path, default=replay.RAV4, help="has its log and DBCs")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}")
    print("| Work | ecuproof | Baseline | Result | Target | Holds |\n|---|---|---|---|---|---|")
    missed = False
    for part in arguments.parts or parts:
        for figure in parts[part]():
            print(figure.row(), flush=True)
            missed |= not figure.holds
    sys.exit(missed)


if __name__ == "__main__":
    main()
