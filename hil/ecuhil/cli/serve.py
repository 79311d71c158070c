"""`ecuproof serve`."""

from pathlib import Path
from typing import Annotated

import typer

from ecugen.errors import InputError
from ecuhil.cli.options import Overrides, Vehicle, chosen

app = typer.Typer()


@app.command()
def serve(
    rig_file: Annotated[
        Path, typer.Option(metavar="FILE", help="Written once the rig is ready, for --target.")
    ],
    vehicle: Vehicle = None,
    target: Annotated[
        str, typer.Option(help="What runs the ECU: sil, emu, emu:BOARD or an installed kind.")
    ] = "sil",
    overrides: Overrides = None,
    can_only: Annotated[
        bool, typer.Option("--can-only", help="No I/O board: the ignition is a mapped signal.")
    ] = False,
) -> None:
    """Be a virtual rig: the ECU behind an slcan port, and an I/O board, in real time."""
    from ecuhil.targets.registry import parse_target
    from ecuhil.targets.rig.virtual.serve import serve as serve_rig

    parsed = parse_target(target)
    if parsed.capabilities.real_time:
        raise InputError(f"--target {target}: a rig cannot be served. Give a simulated target.")
    parsed.check(overrides=overrides or [])
    serve_rig(chosen(vehicle), rig_file, parsed, overrides or [], can_only)
