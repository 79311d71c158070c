"""`ecuproof flash`."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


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
    from ecugen.files.toml import validate
    from ecuhil.flashing import route

    options = {"probe": probe, "serial": serial, "port": port, "baud": baud, "drive": drive}
    given = {k: v for k, v in {**options, "risk_records": risk_records}.items() if v is not None}
    print(*route.flash(folder, validate(given, route.Route, Path("ecuproof flash"))), sep="\n")
