"""The public names, from which tools/manual.py writes docs/api.md."""

import ecugen
import ecuhil
from ecuhil import Bench, packs
from ecuhil.bench import traffic_player
from ecuhil.bench.expect import Expectation
from ecuhil.core.trace import Trace
from ecuhil.flashing import route
from ecuhil.plant.commands.diagnostics import Diagnostics
from ecuhil.plant.commands.driver_commands import Driver
from ecuhil.plant.commands.faults import Faults
from ecuhil.plant.commands.traffic_commands import RoadUserCommands, TrafficCommands
from ecuhil.plant.commands.tyre_commands import TyreCommands
from ecuhil.plant.driver.controls import Controls
from ecuhil.plant.traffic import actions, scenario
from ecuhil.runner import run
from ecuhil.runner.compiled.function import CompiledFunction
from ecuhil.targets import target

# Each row has a label, where its signatures come from, and its names. A name that is written with
# parameters stands as it is: any others that it takes are not public.
PUBLIC: list[tuple[str, object, str]] = [
    ("`ecugen`", ecugen, "Function Fault Range Length Table Table2D clamp Lamp() Timer()"),
    ("`Lamp`", ecugen.Lamp, "show"),
    ("`Timer`", ecugen.Timer, "advance reset held elapsed_ms"),
    (
        "`ecuhil`",
        ecuhil,
        "clause Judgement(measurements, invalid, failures, unchecked, notes) Measurement",
    ),
    ("`ecuhil`", None, "Bench"),
    ("`Judgement`, `Measurement`", None, "verdict"),
    (
        "pytest's options",
        None,
        "--ecu-vehicle --ecu-target --ecu-seed --ecu-set --ecu-out --ecu-watch --ecu-can-log",
    ),
    (
        "pytest's fixtures",
        None,
        "bench compiled(function, overrides) "
        "replay(log, vehicle, map, dbcs, expect, target, overrides)",
    ),
    ("pytest's marks", None, "long"),
    (
        "`compiled()`",
        CompiledFunction,
        "inputs state memory calibration outputs step run restart time period_ms",
    ),
    ("`replay()`", None, "events"),
    ("`replay().events[0]`", None, "t signal value"),
    (
        "`bench`",
        Bench,
        "ignition_on ignition_off cycle_ignition cycle_power set_laden set_interior_load set_grip "
        "set_gradient set_bank set_altitude set_relay bounce_ignition send_frame",
    ),
    ("`bench`", Bench, "time wait value feed expect expect_fault_code record judge prerequisite"),
    ("`bench`", Bench, "choose_car calibrate conditions invalid not_applicable not_assessed"),
    ("`bench`", Bench, "declared driver controls faults tyres traffic diagnostics"),
    (
        "`bench.expect()`",
        Expectation,
        "after_bulb_check on steady off bulb_check flashing flashes_then_steady",
    ),
    ("`bench.record()`", None, "trace"),
    ("`bench.record().trace`", Trace, "time values"),
    (
        "`bench.declared`",
        None,
        "category max_mass_kg bulb_check derived_from_n1 bas esc tpms aebs",
    ),
    (
        "`bench.driver`",
        Driver,
        "hold_speed reach_speed stop coast accelerate hold_accelerator release brake brake_along "
        "stroke steer steer_along sine_with_dwell hold_curve",
    ),
    ("`bench.controls`", Controls, "set press"),
    ("`bench.faults`", Faults, "inject why_not override offset drift gain glitch cut_bus repair"),
    (
        "`bench.tyres`",
        TyreCommands,
        "set_pressure inflate settle leak set_ambient lose_telegrams break_sensor break_receiver "
        "repair",
    ),
    ("`bench.traffic`", TrafficCommands, "add add_beside_path add_ghost slots clear set_radar"),
    ("`bench.traffic.add()`", RoadUserCommands, "change_speed"),
    ("`ecuhil.bench.traffic_player`", traffic_player, "play(bench, scenario, channels)"),
    (
        "`ecuhil.plant.traffic.scenario`",
        scenario,
        "TrafficScenario Ego RoadUser OnRoad FromCar BesideCar Straight Bend",
    ),
    (
        "`ecuhil.plant.traffic.actions`",
        actions,
        "After Gap TimeToCollision Signal Wait LaneChange SpeedChange Vanish HoldSpeed Accelerate "
        "Brake HoldBrake SetControl",
    ),
    (
        "`bench.diagnostics`",
        Diagnostics,
        "identity fault_codes clear_fault_codes reset client",
    ),
    ("`bench.diagnostics.fault_codes()[code]`", None, "present stored"),
    ("`ecuhil.runner.run`", run, "run Runner"),
    ("`Runner`", run.Runner, "run write close"),
    ("`run()`", None, "id verdict judgement started duration_s"),
    (
        "`ecuhil.packs`",
        packs,
        "Pack(name, editions, table, suite, declaration, judges, plan) Edition Clause judge check "
        "planned Lamp",
    ),
    ("`ecuhil.packs`", None, "Declaration Trace PlannedTest TestedVehicle"),
    ("`ecuhil.packs`", packs, "over Range Between OneOf"),
    ("`Pack`", packs.Pack, "edition"),
    ("`ecuhil.flashing.route`", route, "flash Route"),
    ("`ecugen.errors`", None, "InputError"),
    ("`ecuhil.targets.target`", None, "TargetError SimulatedKind VirtualEcu Unit"),
    ("`ecuhil.targets.target`", target, "Frame"),
    ("`SimulatedKind`", target.SimulatedKind, "open takes_file files identity exclusive"),
    ("`VirtualEcu`", target.VirtualEcu, "power step"),
    ("`Unit`", None, "lamps bus"),
    ("`Unit.bus`", None, "channels"),
]
