"""`ecuproof doctor`."""

from pathlib import Path
from typing import Annotated

import typer

from ecuhil.cli.options import LogsVehicle, Overrides, chosen
from ecuhil.core.judgement import Verdict
from ecuhil.core.results import EXIT_STATUS

app = typer.Typer()


@app.command()
def doctor(
    rig: Annotated[Path, typer.Argument(help="A rig file.")],
    vehicle: LogsVehicle = None,
    overrides: Overrides = None,
) -> None:
    """Check a rig's ports, traffic, ECU identity, lamps and timing. Exits 3 on a problem."""
    from ecuhil.targets.rig.doctor import PROBLEM, examine

    problems = 0
    for finding in examine(rig, chosen(vehicle), overrides or []):
        print(f"{finding.level:<8}{finding.part}: {finding.text}", flush=True)
        problems += finding.level == PROBLEM
    print(f"Problems found: {problems}." if problems else "The rig is ready.")
    raise typer.Exit(EXIT_STATUS[Verdict.INVALID] if problems else 0)
