"""`ecuproof evaluate`."""

from pathlib import Path
from typing import Annotated

import typer

from ecuhil.cli.options import Out, judge_into

app = typer.Typer()


@app.command()
def evaluate(
    sheet: Annotated[Path, typer.Argument(help="A sheet file that lists the recordings.")],
    out: Out = Path("results"),
) -> None:
    """Judge recordings from a test track."""
    from ecuhil.recordings.track.sheet import evaluate as evaluate_sheet

    judge_into(out, lambda: evaluate_sheet(sheet))
