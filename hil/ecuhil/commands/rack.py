"""The commands for a rig."""

import typer

app = typer.Typer()
