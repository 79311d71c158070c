"""Which limit each declared value sets or moves, so that whoever signs can question it."""

from collections import defaultdict
from typing import Any, NamedTuple

from ecuhil.core.results import Results
from ecuhil.core.rules.registry import declared_in, editions_of, packs


class Effect(NamedTuple):
    key: str
    value: Any
    clauses: str
    effect: str


def declared_effects(results: Results) -> list[Effect]:
    """In the order of the file. A value that is false or empty moves nothing."""
    if results.command not in ("test", "evaluate"):
        return []
    declared = declared_in(results)
    editions = editions_of(declared)
    shared = {key: value for key, value in declared.items() if not isinstance(value, dict)}
    values = dict(shared)
    found: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
    for name, pack in packs().items():
        if isinstance(table := declared.get(pack.table), dict):
            prefix = f"{pack.table}." if results.command == "test" else ""
            for own, start in ((shared, ""), (table, prefix)):
                values |= {start + key: value for key, value in own.items()}
                for key, effect in pack.effects(editions[name], own).items():
                    found[start + key] += [effect] if own.get(key) else []
    return [
        Effect(key, value, ", ".join(clauses), " ".join(dict.fromkeys(sentences)))
        for key, value in values.items()
        if found[key]
        for clauses, sentences in [zip(*found[key], strict=True)]
    ]
