"""The command line. Each command imports what it needs, so that `--help` stays quick."""

import io
import sys
import traceback
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from ecugen.errors import InputError
from ecuhil.judgement import Verdict
from ecuhil.results import EXIT_BAD_INPUT, EXIT_STATUS

if TYPE_CHECKING:
    from ecuhil.results import Results

app = typer.Typer(
    help="Generate fixed-point ECU code from Python, and test it against UN vehicle regulations."
    "\n\nExit status: 0 pass, 1 fail, 2 bad input, 3 invalid run or bench error.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_SEDAN = "m1-sedan"
_VEHICLE_HELP = "A vehicle file, or a built-in name: m1-sedan, n1-van."
_Vehicle = Annotated[str, typer.Argument(help=_VEHICLE_HELP)]
_Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a calibration value: bas.enabled=false."
    ),
]
_Dbcs = Annotated[
    list[str] | None,
    typer.Option("--dbc", metavar="[CHANNEL=]FILE", help="A DBC for the signal map."),
]
_TARGET_HELP = "Where the ECU runs: sil, emu, emu:BOARD or pil:PORT. [default: sil]"
_NUCLEO = "nucleo-f446re"
_Board = Annotated[
    str,
    typer.Option(
        help="A board file, or a built-in name: nucleo-f446re, stm32f4discovery, nucleo-f103rb. "
        "With none, build gives the C alone."
    ),
]
_Compiler = Annotated[str, typer.Option(help="zig, which is bundled, or gcc: arm-none-eabi-gcc.")]
_Log = Annotated[Path, typer.Argument(help="A CAN log: candump, ASC, BLF, TRC or CSV.")]
_LogsVehicle = Annotated[str, typer.Option(help=_VEHICLE_HELP)]
_Map = Annotated[
    Path | None, typer.Option("--map", help="The log's signal map. [default: the vehicle's]")
]
_Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write into.")]


@app.command()
def build(
    vehicle: _Vehicle = _SEDAN,
    board: _Board = _NUCLEO,
    compiler: _Compiler = "zig",
    out: _Out = Path("build"),
    overrides: _Overrides = None,
    dbcs: _Dbcs = None,
    pil: Annotated[bool, typer.Option("--pil", help="The image for --target pil:PORT.")] = False,
) -> None:
    """Generate the ECU's C, its range report, and the image for a board."""
    from ecuhil.build import build_vehicle

    print(*build_vehicle(vehicle, out, overrides or [], dbcs or [], board, compiler, pil), sep="\n")


@app.command()
def flash(
    folder: Annotated[Path, typer.Argument(help="The folder that build wrote.")] = Path("build"),
    probe: Annotated[
        str | None,
        typer.Option(help="For OpenOCD: stlink (the default), cmsis-dap, jlink, or a .cfg file."),
    ] = None,
    serial: Annotated[str | None, typer.Option(help="The probe's serial number.")] = None,
    port: Annotated[str | None, typer.Option(help="Use the ROM bootloader on this port.")] = None,
    baud: Annotated[int | None, typer.Option(help="Of the port. [default: 115200]")] = None,
    drive: Annotated[str | None, typer.Option(help="Copy to this Nucleo's USB drive.")] = None,
    risk_records: Annotated[
        bool | None,
        typer.Option("--risk-records", help="Accept that a copy may erase the stored records."),
    ] = None,
) -> None:
    """Program a board with the image that build wrote."""
    from ecugen.tomlfile import validate
    from ecuhil.flashing import route

    options = {"probe": probe, "serial": serial, "port": port, "baud": baud, "drive": drive}
    given = {k: v for k, v in {**options, "risk_records": risk_records}.items() if v is not None}
    print(*route.flash(folder, validate(given, route.Route, Path("ecuproof flash"))), sep="\n")


@app.command(context_settings={"allow_extra_args": True})
def test(
    context: typer.Context,
    vehicle: _Vehicle = _SEDAN,
    targets: Annotated[list[str] | None, typer.Option("--target", help=_TARGET_HELP)] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same run.")] = 0,
    out: _Out = Path("results"),
    overrides: _Overrides = None,
) -> None:
    """Run the regulation suites. What follows -- goes to pytest: -- -k r139."""
    from ecuhil.runner import run_suites

    if context.args:
        raise InputError(f"Unexpected '{context.args[0]}'. Put pytest's arguments after --.")
    _finish(run_suites(vehicle, targets or ["sil"], seed, overrides or [], context.obj), out)


@app.command()
def replay(
    log: _Log,
    vehicle: _LogsVehicle = _SEDAN,
    signal_map: _Map = None,
    dbcs: _Dbcs = None,
    expect: Annotated[
        Path | None, typer.Option(help="The events to expect. [default: a quiet drive]")
    ] = None,
    target: Annotated[str, typer.Option(help=_TARGET_HELP, show_default=False)] = "sil",
    out: _Out = Path("results"),
    overrides: _Overrides = None,
) -> None:
    """Play a recording into the ECU, and judge what it does."""
    from ecuhil.replay.run import replay_log

    _finish(replay_log(log, vehicle, signal_map, dbcs or [], expect, target, overrides or []), out)


@app.command()
def evaluate(
    sheet: Annotated[Path, typer.Argument(help="A sheet file that lists the recordings.")],
    out: _Out = Path("results"),
) -> None:
    """Judge recordings from a test track."""
    from ecuhil.evaluate.sheet import evaluate as evaluate_sheet

    _finish(evaluate_sheet(sheet), out)


@app.command()
def validate(
    log: _Log,
    vehicle: _LogsVehicle = _SEDAN,
    signal_map: _Map = None,
    dbcs: _Dbcs = None,
    out: _Out = Path("results"),
) -> None:
    """Fit the plant to one half of a recorded drive, and compare it with the other."""
    from ecuhil.validation.run import validate_plant

    _finish(validate_plant(log, vehicle, signal_map, dbcs or []), out)


def _finish(results: "Results", out: Path) -> NoReturn:
    from ecuhil.report.folder import write_results
    from ecuhil.report.summary import summary_lines

    print(*summary_lines(results), sep="\n")
    print(f"Report: {write_results(results, out).resolve()}")
    raise typer.Exit(EXIT_STATUS[results.verdict])


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an old console lacks signs such as ≤
    arguments, for_pytest = sys.argv[1:], []
    if arguments[:1] == ["test"] and "--" in arguments:
        split = arguments.index("--")
        arguments, for_pytest = arguments[:split], arguments[split + 1 :]
    try:
        app(arguments, prog_name="ecuproof", obj=for_pytest)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(EXIT_BAD_INPUT)
    except Exception as error:
        from ecuhil.targets.target import TargetError

        if isinstance(error, TargetError):
            print(error, file=sys.stderr)
        else:
            traceback.print_exc()
            print("This is a fault of ecuproof, and no verdict on the ECU.", file=sys.stderr)
        # Python's own exit status would be 1, which says that the ECU failed.
        sys.exit(EXIT_STATUS[Verdict.INVALID])
