"""`ecuproof test`."""

from pathlib import Path
from typing import Annotated

import typer

from ecugen.errors import InputError
from ecuhil.cli.options import (
    TARGET_HELP,
    Out,
    Overrides,
    Seed,
    Vehicle,
    Watch,
    finish,
    lasting_imports,
    print_summary,
)

app = typer.Typer()


@app.command(context_settings={"allow_extra_args": True})
def test(
    context: typer.Context,
    vehicle: Vehicle = None,
    targets: Annotated[list[str] | None, typer.Option("--target", help=TARGET_HELP)] = None,
    seed: Seed = None,
    out: Out = Path("results"),
    overrides: Overrides = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish the run in --out that was cut off.")
    ] = False,
    can_log: Annotated[
        bool, typer.Option("--can-log", help="Keep a simulated target's CAN traffic too.")
    ] = False,
    watch: Watch = None,
) -> None:
    """Run the regulation suites. What follows -- goes to pytest: -- -k r139."""
    with lasting_imports():
        from ecuhil.runner.suites import run_suites

    if context.args:
        raise InputError(f"Unexpected '{context.args[0]}'. Put pytest's arguments after --.")
    results = run_suites(
        vehicle,
        targets or (),
        seed,
        overrides or (),
        context.obj,
        out,
        resume,
        can_log,
        watch or (),
    )
    print_summary(results)
    finish(results, out)
