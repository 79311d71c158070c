"""The options that several commands take, and the end of those that give a verdict."""

import gc
import shlex
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from ecugen.errors import InputError
from ecuhil.core.results import EXIT_STATUS
from ecuhil.results.evidence.file_watch import watching_files
from ecuhil.results.evidence.out_folder import RESULTS, claimed, moved, withdraw_pass
from ecuhil.runner.vehicle_choice import default_vehicle, vehicle_line

if TYPE_CHECKING:
    from ecuhil.core.results import Results

_VEHICLE_HELP = (
    "A vehicle file, or a built-in name: m1-sedan, n1-van. "
    "[default: vehicle.toml if there is one, else m1-sedan]"
)
Vehicle = Annotated[str | None, typer.Argument(help=_VEHICLE_HELP)]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a calibration value: bas.enabled=false."
    ),
]
Seed = Annotated[
    int | None, typer.Option(min=0, help="The same seed gives the same run. [default: 0]")
]
Watch = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="Plot a value inside the ECU, in sil: bas.state.assisting."),
]
Dbcs = Annotated[
    list[str] | None,
    typer.Option("--dbc", metavar="[CHANNEL=]FILE", help="A DBC for the signal map."),
]
TARGET_HELP = (
    "Where the ECU runs: sil, emu, emu:BOARD, pil:PORT, RIG.toml, or KIND:DETAIL for a kind that "
    "a package installs. [default: sil]"
)
NUCLEO = "nucleo-f446re"
Board = Annotated[
    str,
    typer.Option(
        help="A board file, or a built-in name: nucleo-f446re, stm32f4discovery, nucleo-f103rb. "
        "With none, build gives the C alone."
    ),
]
Compiler = Annotated[str, typer.Option(help="zig, which is bundled, or gcc: arm-none-eabi-gcc.")]
Log = Annotated[Path, typer.Argument(help="A CAN log: candump, ASC, BLF, TRC, MF4 or CSV.")]
LogsVehicle = Annotated[str | None, typer.Option(help=_VEHICLE_HELP)]
Map = Annotated[
    Path | None, typer.Option("--map", help="The log's signal map. [default: the vehicle's]")
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")]


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Modules never become garbage, and searching them for it costs a sixth of a short run."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def chosen(vehicle: str | None) -> str:
    """The vehicle for a command, which it prints."""
    name = default_vehicle(Path()) if vehicle is None else vehicle
    print(vehicle_line(name), flush=True)
    return name


def judge_into(out: Path, judge: Callable[[], "Results"]) -> NoReturn:
    """For a command that has its results all at once."""
    from ecuhil.results.evidence.folder import keep_results

    with watching_files() as watch:
        results = judge()
    for test in results.tests:
        test.rerun = shlex.join(["ecuproof", *sys.argv[1:]])
    try:
        said = keep_results(results, out, watch)
    finally:  # a full disk is not to cost the verdict too
        print_summary(results)
    finish(results, out, said)


def show_no_pass(out: Path, names: Sequence[str] = RESULTS) -> None:
    """For a command that did not pass: a pass that the folder still shows is an earlier run's."""
    if (out / names[0]).is_file():
        with suppress(InputError), claimed(out):
            for line in moved(withdraw_pass(out, names)):
                print(line)


def print_summary(results: "Results") -> None:
    from ecuhil.results.report.summary import summary_lines

    print(*summary_lines(results), sep="\n")


def finish(results: "Results", out: Path, said: Sequence[str] = ()) -> NoReturn:
    from ecuhil.results.report.files import REPORT

    print(*said, f"Report: {(out / REPORT).resolve()}", sep="\n")
    raise typer.Exit(EXIT_STATUS[results.verdict])
