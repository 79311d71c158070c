"""`ecuproof verify`."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()


@app.command()
def verify(folder: Annotated[Path, typer.Argument(help="A result folder.")]) -> None:
    """Check a result folder's hashes, and judge its traces again. Exits 1 on any difference."""
    from ecuhil.results.verify.verify import verify as verify_folder

    found = verify_folder(folder)
    if found.differences:
        print(*found.differences, "NOT VERIFIED", sep="\n")
        raise typer.Exit(1)
    if found.revised:
        print("The judges have been revised since this run. Every pass stands, but these differ:")
        print(*(f"  {line}" for line in dict.fromkeys(found.revised)), sep="\n")
    if found.not_repeatable:
        print(
            f"{found.not_repeatable} checks were by judges that are not ours, and stand as stored."
        )
    print(
        f"VERIFIED: {found.files} files match the manifest, and {found.judged_again} checks were "
        f"judged again. The run's verdict is {found.verdict}."
    )
