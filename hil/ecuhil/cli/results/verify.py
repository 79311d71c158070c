"""`ecuproof verify`."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def verify(
    folder: Annotated[Path, typer.Argument(help="A result folder.")],
    signers: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="OpenSSH's allowed signers. One must have signed it."),
    ] = None,
) -> None:
    """Check a result folder's files, and judge its traces again. Exits 1 if either fails."""
    from ecuhil.results.verify.findings import verification_lines
    from ecuhil.results.verify.verify import verify as verify_folder

    found = verify_folder(folder, signers)
    print(*verification_lines(found), sep="\n")
    raise typer.Exit(int(bool(found.differences)))
