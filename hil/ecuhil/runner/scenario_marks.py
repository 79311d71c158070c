"""The id and the clauses that pytest would give a function, read from its marks without pytest.

The id seeds the noise, so a run can repeat a test only under the same id.
"""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any

from ecuhil.core.clause import CLAUSE_MARK, EXTRA


def id_and_clauses(function: Any, parameters: Mapping[str, object]) -> tuple[str, list[str]]:
    own, of_module = _marks_on(function), _marks_on(inspect.getmodule(function))
    parts, of_rows, rest = [], [], dict(parameters)
    for mark in own + of_module:
        if mark.name == "parametrize":
            texts, marks = _take_row(rest, *mark.args, **mark.kwargs)
            parts += texts
            of_rows += marks
    parts += map(_text, rest.values())
    marks = [mark for mark in own + of_rows + of_module if mark.name == CLAUSE_MARK]
    name = getattr(function, "__name__", type(function).__name__)
    stem = next(filter(None, (mark.kwargs.get("id") for mark in marks)), f"{EXTRA}/{name}")
    clauses = dict.fromkeys(text for mark in marks for text in mark.args)
    return f"{stem}/{'-'.join(parts)}" if parts else stem, list(clauses)


def marks_of(function: Any) -> list[Any]:
    """Its own, then its module's."""
    return _marks_on(function) + _marks_on(inspect.getmodule(function))


def _marks_on(holder: object) -> list[Any]:
    """The innermost first, as in pytest."""
    marks = getattr(holder, "pytestmark", [])
    return marks if isinstance(marks, list) else [marks]


def _take_row(
    parameters: dict[str, object],
    argnames: str | Sequence[str],
    argvalues: Any,
    ids: Any = None,
    **_: object,
) -> tuple[list[str], list[Any]]:
    """Removes the parameters of one `parametrize` mark. Gives their part of the id, and marks."""
    is_text = isinstance(argnames, str)
    names = str(argnames).replace(",", " ").split() if is_text else list(argnames)
    if not parameters.keys() >= set(names):
        return [], []
    values = [parameters.pop(name) for name in names]
    named, listed = (ids, []) if callable(ids) else (lambda value: None, list(ids or ()))
    texts = [_text(value if (own := named(value)) is None else own) for value in values]
    for index, row in enumerate(argvalues):
        is_param = type(row).__name__ == "ParameterSet"  # made by pytest.param
        cells = row.values if is_param else [row] if is_text and len(names) == 1 else row
        if list(cells) == values:
            own = (is_param and row.id) or (listed and listed[index])
            return [str(own)] if own else texts, list(row.marks) if is_param else []
    return texts, []


def _text(value: object) -> str:
    return str(getattr(value, "__name__", value))
