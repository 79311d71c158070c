"""The findings, for the terminal."""

from collections.abc import Iterator

from ecugen.compiler.analysis.report import printed, table
from ecuhil.runner.back_to_back.findings import Findings


def listing(found: Findings) -> str:
    functions = found["functions"]
    steps, beyond, tipped = (
        sum(function[key] for function in functions)
        for key in ("steps", "steps_beyond_bound", "close_call_steps")
    )
    saturations = sum(len(function["saturations"]) for function in functions)
    drifted = sum(each["drift"]["steps_beyond_bound"] for each in functions if each["drift"])
    lines = [line for function in functions for line in _function(function)]
    about = "Vehicle {vehicle}, ECU {ecu_identity}.".format_map(found["subject"])
    verdict = (
        f"{found['verdict'].upper()}: {steps:,} steps compared; beyond a bound: {beyond:,}; "
        f"drifted beyond one: {drifted:,}; close calls: {tipped:,}; "
        f"stores that saturated: {saturations}"
    )
    return "\n".join([*lines, about, *found["notes"], *found["invalid"], verdict])


def _function(found: Findings) -> Iterator[str]:
    name = found["name"]
    if not found["steps"]:
        yield f"{name} never ran, so it is not compared.\n"
        return
    yield f"{name}: {found['steps']:,} steps"
    yield from _values(found["values"], "Greatest difference")
    if first := found["first_beyond_bound"]:
        count = found["steps_beyond_bound"]
        yield f"{name}: beyond a bound in {count:,} steps, first {_when(first['at'])}"
        if first["python_raised"]:
            yield f"  The Python raised {first['python_raised']}\n"
        else:
            rows = [
                [v["element"], f"{v['c']:.10g}", f"{v['python']:.10g}"] for v in first["values"]
            ]
            yield from table(["Value", "C", "Python"], rows)
    if saturations := found["saturations"]:
        yield f"{name}: saturations"
        rows = [
            [s["line"], s["into"], f"{s['min']:g} .. {s['max']:g}", _span(s), *_count(s)]
            for s in saturations
        ]
        yield from table(["Line", "Into", "Kept within", "Arrived", "Steps", "First"], rows)
    if inputs := found["inputs_at_limit"]:
        yield f"{name}: inputs at an end of their range, which may have been clamped"
        rows = [[each["name"], _span(each), *_count(each)] for each in inputs]
        yield from table(["Input", "At", "Steps", "First"], rows)
    if calls := found["close_calls"]:
        yield f"{name}: rounding tipped a comparison in {found['close_call_steps']:,} steps"
        rows = [
            [c["line"], c["comparison"], f"{c['highest']:.3g}", f"{c['bound']:g}", *_count(c)]
            for c in calls
        ]
        yield from table(["Line", "Comparison", "Operands apart", "Bound", "Steps", "First"], rows)
        yield from _values(found["close_call_values"], "Difference on the Python's own branches")
    if found["drift"]:
        yield from _drift(name, found["drift"])


def _drift(name: str, found: Findings) -> Iterator[str]:
    yield f"{name}: drift from the Python that runs freely"
    values = [value for value in found["values"] if value["difference"]]
    rows = [[v["name"], f"{v['difference']:.3g} {v['unit']}", *_bound_then(v)] for v in values]
    yield from table(["Value", "Greatest drift", "Bound", "When"], rows)
    if not all(value["proven"] for value in values):
        yield "  * Not proven: the figure that the compiler aimed at. The C is held to it too.\n"
    if count := found["steps_beyond_bound"]:
        yield f"{name}: drifted beyond a bound in {count:,} steps"
    if raised := found["python_raised"]:
        yield f"  On the C's branches, the Python raised {raised['error']}, {_when(raised['at'])}\n"
    if first := found["first_beyond_bound"]:
        rows = [
            [v["element"], f"{v['c']:.10g}", f"{v['python']:.10g}", *_bound_then(v)] for v in first
        ]
        yield from table(["Value", "C", "Python", "Bound", "First"], rows)
    if thresholds := found["thresholds"]:
        yield f"{name}: thresholds at which the free Python had to follow the C"
        rows = [
            [
                t["line"],
                t["comparison"],
                f"{t['highest']:.3g}",
                f"{t['steps_in_a_row']:,}",
                *_count(t),
            ]
            for t in thresholds
        ]
        header = ["Line", "Comparison", "Operands apart", "In a row", "Steps", "First"]
        yield from table(header, rows)


def _bound_then(value: Findings) -> list[str]:
    bound = "no bound" if value["bound"] is None else f"{printed(value['bound']):g}"
    return [bound if value["proven"] else f"{bound} *", _when(value["at"])]


def _values(values: list[Findings], title: str) -> list[str]:
    """Each output, and whatever else is beyond its bound."""
    rows = [
        [
            value["name"],
            f"{value['difference']:.3g} {value['unit']}",
            f"{value['bound']:g}",
            _when(value["at"]) if value["difference"] else "",
        ]
        for value in values
        if value["name"].startswith("outputs.") or value["beyond_bound"]
    ]
    return table(["Value", title, "Bound", "When"], rows)


def _span(seen: Findings) -> str:
    return " .. ".join(dict.fromkeys(f"{seen[end]:g}" for end in ("lowest", "highest")))


def _count(seen: Findings) -> list[str]:
    return [f"{seen['steps']:,}", _when(seen["first"])]


def _when(at: Findings) -> str:
    return f"at {at['t']:.3f} s of {at['during']}"
