"""`ecuproof check-c`."""

import sys
from functools import partial
from typing import Annotated

import typer

from ecuhil.cli.options import Dbcs, Vehicle, chosen
from ecuhil.core.judgement import Verdict
from ecuhil.core.results import EXIT_STATUS

app = typer.Typer()
_BOARD_HELP = "A board file or a built-in name. Its firmware is checked against MISRA C too."


@app.command()
def check_c(
    vehicle: Vehicle = None,
    board: Annotated[str, typer.Option(help=_BOARD_HELP)] = "none",
    dbcs: Dbcs = None,
) -> None:
    """Check the generated C with Frama-C's Eva and cppcheck's MISRA rules."""
    from ecugen.checks.check import check_vehicle
    from ecugen.checks.checkers import NotCheckedError
    from ecugen.chips.board import load_board
    from ecugen.ecu.vehicle import load_vehicle

    car = load_vehicle(chosen(vehicle))
    fitted = None if board.lower() == "none" else load_board(board)
    try:
        is_clean = check_vehicle(car, dbcs or [], fitted, partial(print, flush=True))
    except NotCheckedError as error:
        print(
            error, "Not all the code was read, so there is no verdict.", sep="\n", file=sys.stderr
        )
        raise typer.Exit(EXIT_STATUS[Verdict.INVALID]) from None
    raise typer.Exit(EXIT_STATUS[Verdict.PASS if is_clean else Verdict.FAIL])
