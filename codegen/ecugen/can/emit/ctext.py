"""Pieces of C text for the CAN layer."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from ecugen.compiler.ctext import indented

_WIDTH = 100


def identifiers(names: Iterable[str]) -> list[str]:
    """Upper-case tails for C names, short and distinct even where the names are not."""
    found: list[str] = []
    for name in names:
        stem = candidate = re.sub(r"[^A-Z0-9]", "_", name.upper())[:40]
        repeat = 1
        while candidate in found:
            repeat += 1
            candidate = f"{stem}_{repeat}"
        found.append(candidate)
    return found


def block(head: str, body: Iterable[str]) -> list[str]:
    return [f"{head} {{".lstrip(), *indented(body), "}"]


def function(signature: str, body: Iterable[str]) -> list[str]:
    return [signature, "{", *indented(body), "}"]


def chain(branches: Sequence[tuple[str, list[str]]], otherwise: list[str]) -> list[str]:
    """if, else if, ..., else."""
    if not branches:
        return otherwise
    lines: list[str] = []
    for condition, body in branches:
        lines += [f"{'} else ' if lines else ''}if ({condition}) {{", *indented(body)]
    return [*lines, "} else {", *indented(otherwise), "}"]


def either(conditions: Sequence[str]) -> str:
    if len(conditions) == 1:
        return conditions[0]
    return " || ".join(f"({condition})" for condition in conditions) or "false"


def wrapped(source: str) -> str:
    """Breaks long lines at spaces. The layer has no string, and no long directive."""
    lines = []
    for line in source.splitlines():
        if len(line) <= _WIDTH or line.startswith("#"):
            lines.append(line)
        else:
            margin = re.split(r"\S", line, maxsplit=1)[0] + "    "
            lines += textwrap.wrap(
                line,
                _WIDTH,
                subsequent_indent=margin,
                break_long_words=False,
                break_on_hyphens=False,
            )
    return "\n".join(lines) + "\n"
