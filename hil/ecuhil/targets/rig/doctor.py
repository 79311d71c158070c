"""`ecuproof doctor`: tries each part of a rig, and gives a remedy for what is wrong."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from ecugen.ecu.emit.fault_codes import code_text
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.ecu import TargetError
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome
from ecuhil.core.rules.registry import load_declared
from ecuhil.core.trace import Waveform
from ecuhil.plant.commands.diagnostics import Diagnostics
from ecuhil.plant.simulation import USUAL_TYRES_KPA
from ecuhil.plant.vehicle.car import Car, load_car
from ecuhil.targets.rig.can.adapter import open_bus
from ecuhil.targets.rig.file import CanPort, Limits, RigFile, load_rig
from ecuhil.targets.rig.io import IoBoard
from ecuhil.targets.rig.kind import KIND
from ecuhil.targets.rig.locks.reserve import device_of, reserved
from ecuhil.targets.rig.rig import UNVERIFIED, Rig, is_same_ecu
from ecuhil.targets.rig.session import RigSession
from ecuhil.targets.rig.timing import IDLE_MACHINE, Timing
from ecuhil.targets.unit import Unit, load_unit

OK, NOTE, PROBLEM = "ok", "note", "PROBLEM"
_WATCH_S, _GLANCE_S = 3.0, 0.1
_FAULT_LAMP = "fault lamp"
# The doctor is to measure a late bench, and not to stop at it.
_PATIENT = Limits(p99_ms=1000, worst_ms=1000)
_GO_ON = " `ecuproof doctor` gives the remedy."
_SILENT = (
    "Check the ECU's supply and ignition, CAN high and low, the 120 ohm at both ends, the bit "
    "rate, and that --vehicle names this ECU."
)


class Finding(NamedTuple):
    level: str
    part: str
    text: str


def examine(path: Path, vehicle_name: str, overrides: Sequence[str]) -> Iterator[Finding]:
    """It flashes nothing, and clears no fault code."""
    file, vehicle = load_rig(path), load_vehicle(vehicle_name)
    declared, car = load_declared(vehicle), load_car(vehicle)
    KIND.check(str(path), vehicle)
    unit = load_unit(vehicle, declared, overrides)  # last, as it runs the vehicle's functions
    rig = Rig(path, replace(unit, ecu=None, codes=()), car)
    rig.file = file.model_copy(update={"flash": None, "limits": _PATIENT})
    with reserved(path, file), closing(rig), TemporaryDirectory() as scratch:
        found = list(_ports(file))
        if any(each.level == PROBLEM for each in found):
            found += [
                Finding(NOTE, "the rest", "Traffic, identity, lamps and timing need the ports.")
            ]
        elif reason := rig.lines.why_no_ignition:
            found += [Finding(PROBLEM, "ignition", f"{reason} Wire it, or map it.")]
        else:
            found += _in_a_parked_car(rig, file, unit, car, declared.bulb_check, Path(scratch))
    yield from sorted(found, key=lambda finding: finding.part != _FAULT_LAMP)


def _in_a_parked_car(
    rig: Rig, file: RigFile, unit: Unit, car: Car, bulb_check: float, scratch: Path
) -> Iterator[Finding]:
    try:
        rig.open()
        session = rig.begin((car, 0, USUAL_TYRES_KPA), scratch / "can.log")
        session.run(_GLANCE_S)
        session.ignition = True
        session.run(bulb_check + _WATCH_S)
        yield _traffic(session)
        yield _identity(rig.identity, unit, file)
        on_can = (name for name in unit.bus.outputs if name.endswith("_lamp") or name in unit.lamps)
        lamps = dict.fromkeys([*file.lamps, *on_can])
        lit = [lamp for lamp in lamps if _shows_a_fault(lamp, session, file, unit, bulb_check)]
        yield from (
            _lamp(each, session, unit, bulb_check) for each in file.lamps if each not in lit
        )
        yield from (Finding(NOTE, lamp, why) for lamp, why in rig.lines.why_unseen.items())
        if lit:
            yield _fault(lit, session, unit)
    except InputError as error:  # too slow an adapter
        yield Finding(PROBLEM, "traffic", str(error))
    except TargetError as error:
        yield Finding(PROBLEM, "traffic", f"{error} {_SILENT}")
    else:
        yield _timing(rig.finish(Outcome("", Judgement())), file.limits)


def _ports(rig: RigFile) -> Iterator[Finding]:
    for name, port in rig.can.items():
        try:
            _check_adapter(port)
            yield Finding(OK, f"can.{name}", f"{port} opens.")
        except TargetError as error:
            remedy = "Check its cable and its driver, and that no other program has it open."
            yield Finding(PROBLEM, f"can.{name}", str(error).replace(_GO_ON, f" {remedy}"))
    if rig.io:
        try:
            _check_device(rig.io.port)
            with IoBoard(rig.io.port) as board:
                yield Finding(OK, "io", f"{board.identity} answers on {rig.io.port}.")
        except TargetError as error:
            remedy = "Check its cable, and that no other program has it open."
            yield Finding(PROBLEM, "io", str(error).replace(_GO_ON, f" {remedy}"))


def _check_adapter(port: CanPort) -> None:
    if port.interface == "slcan":
        _check_device(str(port.channel))
    elif port.interface == "socketcan":
        state = Path("/sys/class/net", str(port.channel), "operstate")
        if not state.is_file():
            raise TargetError(f"There is no {port.channel}. `ip link show type can` lists them.")
        if state.read_text(encoding="ascii").strip() == "down":
            raise TargetError(
                f"{port.channel} is down. As root: ip link set {port.channel} up type can "
                f"bitrate {port.bitrate}"
            )
    open_bus(port).shutdown()


def _check_device(port: str) -> None:
    if sys.platform == "win32" or "://" in port:
        return
    device = Path(device_of(port))
    if not device.exists():
        raise TargetError(
            f"There is no {port}. Plug it in; `python -m serial.tools.list_ports` lists the ports. "
            "A name under /dev/serial/by-id survives replugging."
        )
    if not os.access(device, os.R_OK | os.W_OK):
        raise TargetError(
            f"You may not use {port}. As root: usermod -aG {device.group()} YOU; then log in again."
        )


def _traffic(session: RigSession) -> Finding:
    if unheard := session.unheard(0.0):
        text = f"These outputs stayed away or came corrupt: {', '.join(unheard)}."
        return Finding(PROBLEM, "traffic", f"{text} Check the map's IDs, counters and checksums.")
    return Finding(OK, "traffic", "Every mapped message of the ECU came, whole and in time.")


def _identity(found: str, unit: Unit, rig: RigFile) -> Finding:
    if not unit.bus.diagnostics:
        return Finding(NOTE, "identity", "It stays unverified. Add [diagnostics] to the map.")
    if found == UNVERIFIED:
        return Finding(
            PROBLEM, "identity", "The ECU did not tell it. Check the map's [diagnostics]."
        )
    if not unit.ecu or is_same_ecu(unit.ecu.identity, found):
        return Finding(OK, "identity", found)
    differs = f"The ECU runs {found}, and not {unit.ecu.identity}."
    if rig.flash:
        return Finding(NOTE, "identity", f"{differs} A test run will flash it.")
    return Finding(PROBLEM, "identity", f"{differs} Flash it, or check --vehicle and --set.")


def _shows_a_fault(
    lamp: str, session: RigSession, rig: RigFile, unit: Unit, bulb_check: float
) -> bool:
    """It is lit or flashes after its bulb check, by its CAN signal, or else by its pin."""
    key_on = session.waveform("ignition").edges[0]
    if lamp in unit.bus.outputs and lamp not in session.unheard(0.0):
        light = session.waveform(f"{lamp}_on_can" if lamp in rig.lamps else lamp)
    else:
        light = session.waveform(lamp)
        if lamp in rig.lamps and _is_lit(light, key_on):  # so its wire is stuck or inverted
            return False
    checked = key_on + bulb_check + _GLANCE_S
    return _is_lit(light, checked) or any(edge > checked for edge in light.edges)


def _fault(lamps: list[str], session: RigSession, unit: Unit) -> Finding:
    return Finding(
        PROBLEM,
        _FAULT_LAMP,
        f"The ECU lights {', '.join(lamps)} after its bulb check, in a healthy car at rest, so "
        f"tests cannot tell a reaction from this. {_stored_codes(session, unit)} Most likely it "
        "misses a message, or refuses a checksum or counter: give the map every message that it "
        "expects, with its cycle_ms, counter, checksum and constants. Else check bulb_check_s.",
    )


def _stored_codes(session: RigSession, unit: Unit) -> str:
    if not session.tester:
        return "Its fault codes cannot be read without [diagnostics] in the map."
    try:
        codes = Diagnostics(session.tester, session.run).fault_codes()
    except TargetError as error:
        return str(error)
    causes = {code.number: f" ({code.cause.rstrip('.')})" for code in unit.codes}
    stored = [code_text(n) + causes.get(n, "") for n, status in codes.items() if any(status)]
    return f"It has stored {', '.join(stored)}." if stored else "It has stored no fault code."


def _lamp(lamp: str, session: RigSession, unit: Unit, bulb_check: float) -> Finding:
    """Compares a lamp's pin with its CAN signal, or else with a bulb check."""
    start = session.waveform("ignition").edges[0]
    times = (start + bulb_check / 2, start + bulb_check + _WATCH_S / 2)
    pin = [_is_lit(session.waveform(lamp), time) for time in times]
    wanted = [True, False]
    if lamp in unit.bus.outputs and lamp not in session.unheard(0.0):
        wanted = [_is_lit(session.waveform(f"{lamp}_on_can"), time) for time in times]
    if pin == wanted == [True, False]:
        return Finding(OK, lamp, "It lit for its bulb check, and went out.")
    if pin == wanted and not any(pin):
        return Finding(NOTE, lamp, "The ECU did not light it, so its wire is untested.")
    if pin == wanted:
        return Finding(NOTE, lamp, "It lit as the ECU said on CAN.")
    if pin == [not lit for lit in wanted]:
        return Finding(PROBLEM, lamp, "It is inverted. Add it to io.active_low, or take it out.")
    state = "lit" if pin[1] else "dark"
    return Finding(
        PROBLEM, lamp, f"It stayed {state}. Check its wire, its input's number and ground."
    )


def _is_lit(waveform: Waveform, time: float) -> bool:
    return (waveform.initial + sum(edge <= time for edge in waveform.edges)) % 2 == 1


def _timing(timing: Timing, limits: Limits) -> Finding:
    text = (
        f"Ticks were late by {timing.median_ms:g} ms at the median, {timing.p99_ms:g} ms at the "
        f"99th percentile and {timing.worst_ms:.1f} ms at worst. The links took up to "
        f"{timing.link_ms:.1f} ms. The bus load is {timing.load_percent:.0f} %."
    )
    if timing.p99_ms <= limits.p99_ms and timing.doubt_ms <= limits.worst_ms:
        return Finding(OK, "timing", text)
    allowed = f"The rig allows {limits.p99_ms:g} and {limits.worst_ms:g} ms."
    remedy = f"{IDLE_MACHINE} Allow real-time priority (ulimit -r 1), and avoid USB hubs."
    return Finding(PROBLEM, "timing", f"{text} {allowed} {remedy}")
