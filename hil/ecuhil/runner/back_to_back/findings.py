"""The verdict and its grounds, as back-to-back.json holds them."""

import json
import math
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ecugen.compiler.model.datatypes import Number
from ecugen.ecu.generate import Ecu
from ecugen.files.atomic_write import replace_files, writing
from ecugen.reference.drift_tally import FAR, Drifted, DriftTally
from ecugen.reference.tally import Difference, Disagreement, Occurrence, Tally
from ecuhil.analysis.replay_events import NO_EVENTS
from ecuhil.core.judgement import Verdict
from ecuhil.core.results import Results
from ecuhil.results.evidence.out_folder import FINDINGS, claimed, set_aside
from ecuhil.results.report.summary import reason
from ecuhil.results.report.summary import tally as counted
from ecuhil.targets.sil.compared import Comparison

FORMAT = 1
Findings = dict[str, Any]


def findings(comparison: Comparison, drive: Results, objections: Sequence[str] = ()) -> Findings:
    """`drive` are the tests or the replay. Any of the `objections` stands against a pass."""
    tallies, drifts, ecu = comparison.tallies, comparison.drifts, comparison.ecu
    assert ecu
    invalid = (t for t in drive.tests if t.verdict is Verdict.INVALID)
    gaps = [f"{t.id}: {reason(t)}" for t in invalid if reason(t) != NO_EVENTS]
    gaps += objections
    gaps += [
        f"{name}: {value} has drifted by more than {FAR * 100:g} % of its range, and no bound "
        "within that range judges it. Declare finer resolutions for what it is computed from, or "
        "keep its divisors further from zero."
        for name, drift in drifts.items()
        for value in drift.unjudged
    ]
    if comparison.lost:
        gaps.append("Some steps of the C were not compared.")
    if not any(tally.steps for tally in tallies.values()):
        gaps.append("No function ran beside its Python, so nothing was compared.")
    elif comparison.picked:
        gaps += [f"{name} was picked, but never ran." for name, t in tallies.items() if not t.steps]
    notes = drive.notes if drive.command == "replay" else [*_left_out(ecu), _tests(drive)]
    if others := [name for name in ecu.functions if name not in tallies]:
        notes = [*notes, f"Not picked, and so not compared: {', '.join(others)}."]
    failed = any(tally.disagreements for tally in tallies.values())
    failed |= any(drift.steps_beyond for drift in drifts.values())
    return {
        "format": FORMAT,
        "tool": version("ecuproof"),
        "verdict": Verdict.FAIL if failed else Verdict.INVALID if gaps else Verdict.PASS,
        "invalid": gaps,
        "subject": drive.subject | {"ecu_identity": ecu.identity},
        "notes": [*notes, *ecu.warnings],
        "functions": [
            _function(name, tally) | {"drift": _drift(drifts[name]) if name in drifts else None}
            for name, tally in tallies.items()
        ],
    }


def write_findings(found: Findings, out: Path) -> Path:
    path = out / FINDINGS[0]
    with claimed(out), writing(out):
        set_aside(out, FINDINGS)
        replace_files({path: json.dumps(found, indent=1, allow_nan=False) + "\n"})
    return path


def _left_out(ecu: Ecu) -> list[str]:
    return [
        f"{function} is left out, and so not compared: the map lacks {', '.join(inputs)}."
        for function, inputs in ecu.left_out.items()
    ]


def _tests(drive: Results) -> str:
    selection = drive.subject.get("selection")
    return f"Tests{f' selected by {selection}' if selection else ''}: {counted(drive)}."


def _function(name: str, tally: Tally) -> Findings:
    untipped = tally.greatest_untipped.items()
    first = tally.first_disagreement
    return {
        "name": name,
        "steps": tally.steps,
        "steps_beyond_bound": tally.disagreements,
        "first_beyond_bound": _disagreement(first, tally) if first else None,
        "values": [_value(name, each) for name, each in tally.greatest.items()],
        "saturations": [
            {"line": store.place.short, "into": store.text}
            | {"min": store.type.range.low, "max": store.type.range.high}
            | _occurrence(seen)
            for store, seen in sorted(tally.saturations.items(), key=lambda item: item[0].place)
            if isinstance(store.type, Number)
        ],
        "inputs_at_limit": [
            {"name": name} | _occurrence(seen) for name, seen in tally.inputs_at_limit.items()
        ],
        "close_call_steps": tally.tipped_steps,
        "close_calls": [
            {"line": node.place.short, "comparison": node.text}
            | {"bound": tally.reference.doubt(node)}
            | _occurrence(seen)
            for node, seen in sorted(tally.close_calls.items(), key=lambda item: item[0].place)
        ],
        "close_call_values": [_value(name, each) for name, each in untipped if each.is_beyond],
    }


def _drift(tally: DriftTally) -> Findings:
    def value(name: str, drifted: Drifted) -> Findings:
        return _value(name, drifted.difference) | {
            "bound": drifted.bound if drifted.bound < math.inf else None,
            "beyond_bound": name in tally.first_beyond,
            "proven": name not in tally.drifts or tally.drifts[name].proven,
            "steps_since_start": drifted.age,
        }

    raised = tally.first_raised
    return {
        "steps_beyond_bound": tally.steps_beyond,
        "values": [value(*each) for each in tally.greatest.items()],
        "first_beyond_bound": [value(*each) for each in tally.first_beyond.items()],
        "python_raised": {"at": raised[0]._asdict(), "error": raised[1]} if raised else None,
        "thresholds": [
            {"line": node.place.short, "comparison": node.text, "steps_in_a_row": seen.longest}
            | _occurrence(seen)
            for node, seen in sorted(tally.overruled.items(), key=lambda item: item[0].place)
        ],
    }


def _value(name: str, difference: Difference) -> Findings:
    cell = difference.cell
    return {
        "name": name,
        "unit": cell.kind.range.unit if isinstance(cell.kind, Number) else "",
        "difference": difference.size,
        "bound": cell.bound,
        "beyond_bound": difference.is_beyond,
        "element": cell.path,
        "c": difference.in_c,
        "python": difference.in_python,
        "at": difference.at._asdict(),
    }


def _occurrence(seen: Occurrence) -> Findings:
    first = seen.first._asdict()
    return {"steps": seen.steps, "lowest": seen.lowest, "highest": seen.highest, "first": first}


def _disagreement(step: Disagreement, tally: Tally) -> Findings:
    before = zip(tally.reference.before, step.before, strict=True)
    return {
        "at": step.at._asdict(),
        "values": [_value(each.cell.name, each) for each in step.differences],
        "python_raised": step.raised,
        "before": {cell.path: count * 2.0**-cell.bits for cell, count in before},
    }
