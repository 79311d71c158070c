"""`ecuproof inspect`."""

import json
from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="A CAN log or a DBC.")],
    dbcs: Annotated[
        list[str] | None,
        typer.Option("--dbc", metavar="[CHANNEL=]FILE", help="A DBC to hold the log against."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    bitrate: Annotated[
        int, typer.Option(min=1, max=1000, help="In kbit/s, for the bus load.")
    ] = 500,
    write_map: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a signal map to start from.")
    ] = None,
) -> None:
    """Show what a log or a DBC holds."""
    from ecuhil.recordings.inspect.listing import listing
    from ecuhil.recordings.inspect.run import inspect_file

    facts = inspect_file(file, dbcs or [], bitrate, write_map)
    print(json.dumps(facts, indent=2) if as_json else listing(facts))
    if write_map and not as_json:
        print(f"\nWrote {write_map}. Its guesses are not used until you confirm them there.")
