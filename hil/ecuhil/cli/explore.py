"""`ecuproof explore`."""

from pathlib import Path
from typing import Annotated

import typer

from ecuhil.cli.options import Out, Overrides, Seed, Vehicle, chosen, finish, lasting_imports

app = typer.Typer()
MOST_RUNS = 10_000_000


@app.command()
def explore(
    vehicle: Vehicle = None,
    target: Annotated[str, typer.Option(help="A simulated target, as for `test`.")] = "sil",
    runs: Annotated[
        int, typer.Option(min=1, max=MOST_RUNS, help="In all ranges together, without shrinking.")
    ] = 2000,
    seed: Seed = None,
    out: Out = Path("explored"),
    wanted: Annotated[
        list[str] | None,
        typer.Option("-k", metavar="TEXT", help="A pack, or part of a range's id; repeatable."),
    ] = None,
    scenarios: Annotated[
        list[Path] | None,
        typer.Option("--scenario", metavar="FILE", help="Search its ranges, and not the packs'."),
    ] = None,
    overrides: Overrides = None,
    sweeps: Annotated[
        list[str] | None,
        typer.Option("--sweep", metavar="KEY=LOW..HIGH", help="Vary a calibration value too."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=256, help="Processes. [default: one for each core]")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Finish the search in --out that was cut off.")
    ] = False,
    list_only: Annotated[
        bool, typer.Option("--list", help="Show the ranges, and search nothing.")
    ] = False,
) -> None:
    """Search the operating range for a failure, and write each as a test."""
    with lasting_imports():
        from ecuhil.runner.explore.run import explore, listing
        from ecuhil.runner.explore.trials import Request
        from ecuhil.runner.settings import Settings, pinned
        from ecuhil.targets.registry import parse_target

    name = pinned(chosen(vehicle), Path.cwd())
    settings = Settings(name, parse_target(target), seed or 0, tuple(overrides or ()))
    files = [path.absolute() for path in scenarios or ()]
    request = Request(settings, runs, files, wanted or (), sweeps or ())
    if list_only:
        print(*listing(request), sep="\n")
    else:
        results, said = explore(request, out, jobs, resume)
        finish(results, out, said)
