"""An outcome as plain JSON values and back, so that it can pass between processes."""

from dataclasses import asdict, replace
from typing import Any

from ecuhil.judgement import Curve, Judgement, Measurement, Plot, Table
from ecuhil.results import Outcome


def outcome_to_json(outcome: Outcome) -> dict[str, Any]:
    """All but the judges' calls. A NaN stays a NaN."""
    fields = asdict(replace(outcome, judged=[]))
    return {key: plain(value) for key, value in fields.items() if key != "judged"}


def outcome_from_json(data: dict[str, Any]) -> Outcome:
    judged = data["judgement"]
    measurements = [Measurement(**fields) for fields in judged["measurements"]]
    plots = [
        Plot(**plot | {"curves": [Curve(**curve) for curve in plot["curves"]]})
        for plot in judged["plots"]
    ]
    tables = [Table(**table) for table in judged["tables"]]
    parts = {"measurements": measurements, "plots": plots, "tables": tables}
    judgement = Judgement(**judged | parts)
    fields: dict[str, Any] = data | {"judgement": judgement}
    return Outcome(**fields)


def plain(value: Any) -> Any:
    """The same value in built-in types, whatever NumPy scalars or enums were in it."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, str):
        return str(value)
    return value.tolist() if hasattr(value, "tolist") else value
