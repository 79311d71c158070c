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
    show_no_pass,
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
    with_paths: Annotated[
        list[Path] | None,
        typer.Option("--with", metavar="PATH", help="Run your own tests too; repeatable."),
    ] = None,
) -> None:
    """Run the packs' suites. What follows -- goes to pytest: -- -k r139."""
    if context.args:
        raise InputError(f"Unexpected '{context.args[0]}'. Put pytest's arguments after --.")
    source = context.get_parameter_source("out")
    is_default, command = bool(source and source.name == "DEFAULT"), None
    try:
        with lasting_imports():
            from ecuhil.runner.plugin.ecu_options import CommandOptions
            from ecuhil.runner.suites import SuiteCommand

        given = CommandOptions(vehicle, targets or (), seed, overrides or (), can_log, watch or ())
        command = SuiteCommand(given, context.obj, with_paths or (), out, resume, is_default)
        results = command.run()
    except BaseException:
        if is_default:  # so the folder may be one that was not known as the command began
            from ecuhil.runner.command.session import configured_out

            words = [*map(str, with_paths or ()), *context.obj]
            show_no_pass((command.out if command else configured_out(words)) or out)
        raise
    print_summary(results)
    finish(results, command.out or out)
