"""`ecuproof build`."""

from pathlib import Path
from typing import Annotated

import typer

from ecuhil.cli.options import NUCLEO, Board, Compiler, Dbcs, Out, Overrides, Vehicle, chosen

app = typer.Typer()


@app.command()
def build(
    vehicle: Vehicle = None,
    board: Board = NUCLEO,
    compiler: Compiler = "zig",
    out: Out = Path("build"),
    overrides: Overrides = None,
    dbcs: Dbcs = None,
    pil: Annotated[bool, typer.Option("--pil", help="The image for --target pil:PORT.")] = False,
) -> None:
    """Generate the ECU's C, its range report, and the image for a board."""
    from ecuhil.project.build import build_vehicle

    said = build_vehicle(chosen(vehicle), out, overrides or [], dbcs or [], board, compiler, pil)
    print(*said, sep="\n")
