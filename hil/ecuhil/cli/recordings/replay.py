"""`ecuproof replay`."""

from pathlib import Path
from typing import Annotated

import typer

from ecuhil.cli.options import (
    TARGET_HELP,
    Dbcs,
    Log,
    LogsVehicle,
    Map,
    Out,
    Overrides,
    Watch,
    chosen,
    judge_into,
    lasting_imports,
)

app = typer.Typer()


@app.command()
def replay(
    log: Log,
    vehicle: LogsVehicle = None,
    signal_map: Map = None,
    dbcs: Dbcs = None,
    expect: Annotated[
        Path | None, typer.Option(help="The events to expect. [default: a quiet drive]")
    ] = None,
    target: Annotated[str, typer.Option(help=TARGET_HELP, show_default=False)] = "sil",
    out: Out = Path("results"),
    overrides: Overrides = None,
    watch: Watch = None,
) -> None:
    """Play a recording into the ECU, and judge what it does."""
    with lasting_imports():
        from ecuhil.recordings.replay.run import replay_log

    files = log, chosen(vehicle), signal_map, dbcs or [], expect
    judge_into(out, lambda: replay_log(*files, target, overrides or [], watch or []))
