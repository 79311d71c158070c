"""Folds like statements into a loop, which keeps the C for an array short to read and to store."""

import re
from collections.abc import Mapping, Sequence

from ecugen.can.emit.ctext import block

# What may count up: an index in brackets, or one that is passed as the last argument.
_INDEX = re.compile(r"((?<=\[)\w+(?=\])|(?<=, )\d+u(?=\);))")


def folded(statements: Sequence[str], numbers: Mapping[str, int]) -> list[str]:
    """One loop if they differ only in indices that count up by one, or else the statements.

    `numbers` gives the value of each index that is a name.
    """
    distinct = list(dict.fromkeys(statements))
    pieces = [_INDEX.split(statement) for statement in distinct]
    if len(distinct) < 2 or len({len(split) for split in pieces}) > 1:
        return distinct
    body = ""
    for place, column in enumerate(zip(*pieces, strict=True)):
        first = column[0]
        if len(set(column)) == 1:
            body += first
            continue
        if place % 2 == 0:
            return distinct
        values = [numbers[text] if text in numbers else int(text.rstrip("u")) for text in column]
        if values != list(range(values[0], values[0] + len(values))):
            return distinct
        start = first if first in numbers else f"{values[0]}u"
        body += "i" if start == "0u" else f"{start} + i"
    return block(f"for (uint32_t i = 0u; i < {len(distinct)}u; i++)", body.split("\n"))
