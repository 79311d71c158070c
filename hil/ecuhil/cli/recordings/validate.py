"""`ecuproof validate`."""

from pathlib import Path

import typer

from ecuhil.cli.options import Dbcs, Log, LogsVehicle, Map, Out, chosen, judge_into

app = typer.Typer()


@app.command()
def validate(
    log: Log,
    vehicle: LogsVehicle = None,
    signal_map: Map = None,
    dbcs: Dbcs = None,
    out: Out = Path("results"),
) -> None:
    """Fit the plant to one half of a recorded drive, and compare it with the other."""
    from ecuhil.recordings.validate.run import validate_plant

    judge_into(out, lambda: validate_plant(log, chosen(vehicle), signal_map, dbcs or []))
