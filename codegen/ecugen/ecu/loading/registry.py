"""The built-in functions, and what a function declares."""

import re
from dataclasses import dataclass
from typing import Literal, get_type_hints

from ecugen.compiler.model import ir
from ecugen.compiler.model.datatypes import Array, Flag, Number, Record, Scalar, c_module
from ecugen.compiler.model.source import CompileError, Place, place_of
from ecugen.ecu.loading.dataflow import Element
from ecugen.ecu.loading.step_body import StepBody
from ecugen.errors import suggestion
from ecugen.function import TICK_MS, Fault, Function
from ecugen.functions.aebs import aebs
from ecugen.functions.bas import bas
from ecugen.functions.common import arbiter
from ecugen.functions.esc import esc
from ecugen.functions.tpms import tpms

BUILT_IN = (bas.FUNCTION, esc.FUNCTION, tpms.FUNCTION, aebs.FUNCTION)
ARBITER = arbiter.FUNCTION

# An input named `fault`, or a signal's name with one of these endings, comes from the monitors.
FAULT = "fault"
STATUSES = ("failed", "fresh", "present")
# Inputs of the arbiter, with their units. Each is the greatest of the requests that it does not
# name, such as `hold_demand` from a function `hold`.
POOLS = {"other_demand": "m/s2", "other_torque_reduction": "%"}
_FROZEN = {"inputs": True, "state": False, "memory": False, "calibration": True, "outputs": False}

Signal = Scalar | Array


@dataclass(frozen=True)
class Interface:
    function: Function
    records: dict[str, Record]  # by parameter, in the step's order
    inputs: dict[str, Signal]
    statuses: dict[str, tuple[str, str]]  # input field to signal and status
    outputs: dict[str, Signal]
    pools: dict[str, Signal]
    body: StepBody

    @property
    def name(self) -> str:
        return self.function.name

    @property
    def built_in(self) -> bool:
        return _is_ours(self.function)

    @property
    def step(self) -> ir.Function:
        return self.body.parsed

    @property
    def flow(self) -> dict[Element, list[Element]]:
        return self.body.flow

    def place(self, role: str, field: str) -> Place:
        return place_of(self.records[role].cls, field)

    def named_by(self, hook: Literal["unused", "optional"], calibration: object) -> list[str]:
        """The inputs that this argument of its `Function` names for a calibration."""
        try:
            names = naming(calibration) if (naming := getattr(self.function, hook)) else ()
            names = [names] if isinstance(names, str) else list(names)
        except Exception as error:
            message = f"'{hook}' must take the calibration and return names of inputs: {error!r}."
            raise CompileError(self.step.place, message) from None
        for name in (name for name in names if name not in self.inputs):
            hint = suggestion(str(name), self.inputs)
            raise CompileError(self.step.place, f"'{hook}' names no input '{name}'. {hint}")
        return names


def interface_of(function: Function) -> Interface:
    body = StepBody(function.step)
    if _is_ours(function):  # its parameters are known to be sound, so it need not be parsed
        hints = get_type_hints(function.step)
        records = {role: Record(cls) for role, cls in hints.items() if role != "return"}
    else:
        records = _checked_records(function, body.parsed)
    inputs, outputs = _signals(records["inputs"]), _signals(records["outputs"])
    statuses = {
        f"{s}_{end}": (s, end) for s in inputs for end in STATUSES if f"{s}_{end}" in inputs
    }
    for field in {FAULT, *statuses} & set(inputs):
        watched = inputs[statuses[field][0]] if field in statuses else None
        each = Array(Flag(), watched.length) if isinstance(watched, Array) else None
        if inputs[field] not in (Flag(), each):
            message = f"'{field}' comes from the monitors. Make it a bool, or one for each element."
            raise CompileError(place_of(records["inputs"].cls, field), message)
    if (calibration := records.get("calibration")) and "enabled" in calibration.fields:
        message = "every function has a switch 'enabled', which would hide this one. Rename it."
        raise CompileError(place_of(calibration.cls, "enabled"), message)
    for lamp in function.lamps:
        if outputs.get(lamp) != Flag():
            message = f"the lamp '{lamp}' is no bool output. Add it as one."
            raise CompileError(body.parsed.place, message)
    pools = {n: inputs[n] for n in POOLS if n in inputs and function.name == ARBITER.name}
    for name, kind in pools.items():
        if not (isinstance(kind, Number) and kind.range.low == 0):
            message = f"'{name}' is a number from 0 up, in {POOLS[name]}. Declare it so."
            raise CompileError(place_of(records["inputs"].cls, name), message)
    signals = {name: inputs[name] for name in inputs if name not in (FAULT, *statuses, *pools)}
    return Interface(function, records, signals, statuses, outputs, pools, body)


def _is_ours(function: Function) -> bool:
    return any(function is each for each in (*BUILT_IN, ARBITER))


def _checked_records(function: Function, step: ir.Function) -> dict[str, Record]:
    _check_arguments(function, step.place)
    records = {}
    for parameter in step.parameters:
        name, kind = parameter.name, parameter.type
        if name not in _FROZEN:
            raise CompileError(step.place, f"a step takes no '{name}'. {suggestion(name, _FROZEN)}")
        if not isinstance(kind, Record) or kind.frozen != _FROZEN[name]:
            wanted = "@dataclass(frozen=True)" if _FROZEN[name] else "@dataclass that is not frozen"
            raise CompileError(parameter.place, f"'{name}' must be a {wanted}. Declare it so.")
        for field in kind.fields:
            if not kind.frozen and field not in kind.defaults:
                message = f"'{field}' needs a value to start from. Give it a default."
                raise CompileError(place_of(kind.cls, field), message)
        records[name] = kind
    if step.result or not {"inputs", "outputs"} <= set(records):
        raise CompileError(step.place, "a step takes 'inputs' and 'outputs', and returns None.")
    return records


def _check_arguments(function: Function, place: Place) -> None:
    name, period = function.name, function.period_ms
    if not (isinstance(name, str) and re.fullmatch("[a-z][a-z0-9_]*", name)):
        message = f"the function's name {name!r} must be of a to z, digits and _. Rename it."
        raise CompileError(place, message)
    if re.fullmatch("ecu(_.*)?", c_module(function.step), re.IGNORECASE):
        message = "file names that start with 'ecu' are kept for generated C. Rename this file."
        raise CompileError(place, message)
    if type(period) is not int or period not in range(TICK_MS, 10_001, TICK_MS):
        message = f"the period must be an int and a multiple of {TICK_MS} ms, up to 10 s."
        raise CompileError(place, f"{message} Change period_ms.")
    _check_tuple("lamps", function.lamps, str, place)
    _check_tuple("faults", function.faults, Fault, place)
    for fault in function.faults:
        _check_tuple("a fault's 'when'", fault.when, str, place)
        if not (type(fault.code) is int and isinstance(fault.cause, str)):
            raise CompileError(place, "a fault's code is an int, and its cause a text. Correct it.")
    for lamp in function.lamps:
        if function.lamps.count(lamp) > 1:
            raise CompileError(place, f"the lamp '{lamp}' is listed twice. Keep one.")


def _check_tuple(what: str, given: object, kind: type, place: Place) -> None:
    if isinstance(given, kind):
        raise CompileError(place, f"{what} must be a tuple. Add a comma, as in (one,).")
    if not (isinstance(given, tuple | list) and all(isinstance(each, kind) for each in given)):
        raise CompileError(place, f"{what} must be a tuple of {kind.__name__}. Correct it.")


def _signals(record: Record) -> dict[str, Signal]:
    signals = {}
    for name, kind in record.fields.items():
        element = kind.element if isinstance(kind, Array) else kind
        if not isinstance(kind, Signal) or isinstance(element, Record):
            message = f"the signal '{name}' holds a dataclass. Use a signal for each of its fields."
            raise CompileError(place_of(record.cls, name), message)
        signals[name] = kind
    return signals
