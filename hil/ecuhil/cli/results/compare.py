"""`ecuproof compare`."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def compare(
    earlier: Annotated[Path, typer.Argument(help="A result folder.")],
    later: Annotated[Path, typer.Argument(help="Another.")],
) -> None:
    """Show changed verdicts and shrunken margins. Exits 1 if a verdict got worse."""
    from ecuhil.results.compare import compare as compare_folders

    comparison = compare_folders(earlier, later)
    print(*comparison.lines, sep="\n")
    raise typer.Exit(int(comparison.worse))
