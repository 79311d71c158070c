"""From source to a programmed board."""

from pathlib import Path
from typing import Annotated

import typer

from ecuhil.commands.shared import (
    NUCLEO,
    Board,
    Compiler,
    Dbcs,
    Out,
    Overrides,
    Vehicle,
    chosen,
)

app = typer.Typer()


@app.command()
def init(
    folder: Annotated[
        Path | None, typer.Argument(help="It is made if need be. With --copy, the default is here.")
    ] = None,
    copies: Annotated[
        list[str] | None,
        typer.Option(
            "--copy", metavar="FUNCTION", help="Add an editable copy of a built-in function."
        ),
    ] = None,
) -> None:
    """Start a project: a vehicle, its bus, a function of your own and its test."""
    from ecuhil.starter import start_project

    if not (folder or copies):
        raise typer.BadParameter("name the folder, such as my-car.", param_hint="FOLDER")
    print(*start_project(folder or Path(), copies or []), sep="\n")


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
    from ecuhil.build import build_vehicle

    said = build_vehicle(chosen(vehicle), out, overrides or [], dbcs or [], board, compiler, pil)
    print(*said, sep="\n")


@app.command()
def flash(
    folder: Annotated[Path, typer.Argument(help="The folder that build wrote.")] = Path("build"),
    probe: Annotated[
        str | None,
        typer.Option(help="For OpenOCD: stlink (the default), cmsis-dap, jlink, or a .cfg file."),
    ] = None,
    serial: Annotated[str | None, typer.Option(help="The probe's serial number.")] = None,
    port: Annotated[str | None, typer.Option(help="Use the ROM bootloader on this port.")] = None,
    baud: Annotated[int | None, typer.Option(help="Of the port. [default: 115200]")] = None,
    drive: Annotated[str | None, typer.Option(help="Copy to this Nucleo's USB drive.")] = None,
    risk_records: Annotated[
        bool | None,
        typer.Option("--risk-records", help="Accept that a copy may erase the stored records."),
    ] = None,
) -> None:
    """Program a board with the image that build wrote."""
    from ecugen.tomlfile import validate
    from ecuhil.flashing import route

    options = {"probe": probe, "serial": serial, "port": port, "baud": baud, "drive": drive}
    given = {k: v for k, v in {**options, "risk_records": risk_records}.items() if v is not None}
    print(*route.flash(folder, validate(given, route.Route, Path("ecuproof flash"))), sep="\n")
