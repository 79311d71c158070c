"""`ecuproof init`."""

from pathlib import Path
from typing import Annotated

import typer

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
    from ecuhil.project.starter import start_project

    if not (folder or copies):
        raise typer.BadParameter("name the folder, such as my-car.", param_hint="FOLDER")
    print(*start_project(folder or Path(), copies or []), sep="\n")
