"""An outcome as plain JSON values and back, so that it can pass between processes."""

from dataclasses import is_dataclass
from typing import Any

from ecuhil.core.judgement import Curve, Judgement, Measurement, Plot, Remark, Table
from ecuhil.core.results import Outcome

_PLAIN = frozenset((float, int, bool, str, type(None)))


def outcome_to_json(outcome: Outcome) -> dict[str, Any]:
    """All but the judges' calls. A NaN stays a NaN."""
    return {key: plain(value) for key, value in vars(outcome).items() if key != "judged"}


def outcome_from_json(data: dict[str, Any]) -> Outcome:
    fields: dict[str, Any] = data | {"judgement": judgement_from_json(data["judgement"])}
    return Outcome(**fields)


def judgement_from_json(judged: dict[str, Any]) -> Judgement:
    measurements = [Measurement(**fields) for fields in judged["measurements"]]
    plots = [
        Plot(**plot | {"curves": [Curve(**curve) for curve in plot["curves"]]})
        for plot in judged["plots"]
    ]
    tables = [Table(**table) for table in judged["tables"]]
    parts: dict[str, Any] = {"measurements": measurements, "plots": plots, "tables": tables}
    for key in ("invalid", "failures", "unchecked", "notes"):
        parts[key] = [Remark(**text) if isinstance(text, dict) else text for text in judged[key]]
    return Judgement(**judged | parts)


def plain(value: Any) -> Any:
    """The same in built-in types, whatever data classes, NumPy scalars or enums were in it."""
    if type(value) in _PLAIN:  # most are
        return value
    if is_dataclass(type(value)) or isinstance(value, Remark):
        value = vars(value)
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, str):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value
