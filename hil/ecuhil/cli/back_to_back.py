"""`ecuproof back-to-back`."""

from pathlib import Path
from typing import Annotated

import typer

from ecugen.errors import InputError
from ecuhil.cli.options import Dbcs, Map, Out, Overrides, Seed, Vehicle, chosen
from ecuhil.core.results import EXIT_STATUS

app = typer.Typer()


@app.command(context_settings={"allow_extra_args": True})
def back_to_back(
    context: typer.Context,
    vehicle: Vehicle = None,
    log: Annotated[
        Path | None, typer.Option(help="A CAN log to play. [default: the regulation suites]")
    ] = None,
    functions: Annotated[
        list[str] | None,
        typer.Option(
            "--function", metavar="NAME", help="Compare only this one; repeatable. [default: all]"
        ),
    ] = None,
    signal_map: Map = None,
    dbcs: Dbcs = None,
    overrides: Overrides = None,
    seed: Seed = None,
    out: Out = Path("back-to-back"),
) -> None:
    """Run the Python beside the C. What follows -- goes to pytest: -- -k r139."""
    if context.args:
        raise InputError(f"Unexpected '{context.args[0]}'. Put pytest's arguments after --.")
    if log and (context.obj or seed):
        raise InputError("--log runs no tests. Leave out --seed and what follows --.")
    if not log and (signal_map or dbcs):
        raise InputError("--map and --dbc describe a log. Name it with --log.")
    from ecuhil.runner.back_to_back.findings import write_findings
    from ecuhil.runner.back_to_back.listing import listing
    from ecuhil.runner.back_to_back.run import over_log, over_suite

    picked = functions or []
    if log:
        found = over_log(chosen(vehicle), log, signal_map, dbcs or [], overrides or [], picked)
    else:
        found = over_suite(vehicle, seed, overrides or [], context.obj, picked)
    print(listing(found), flush=True)
    print(f"Findings: {write_findings(found, out).resolve()}")
    raise typer.Exit(EXIT_STATUS[found["verdict"]])
