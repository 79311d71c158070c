"""The Python source as the C quotes it, character for character."""

import io
import tokenize
from functools import lru_cache

from ecugen.compiler import ctext
from ecugen.compiler.model.source import Place


class Quoter:
    def __init__(self, path: str) -> None:
        with tokenize.open(path) as file:
            self._statements = _logical_lines(file.read())

    def quote(self, place: Place) -> list[str]:
        """The statement, or the head of the compound statement, that starts there."""
        first, *rest = self._statements.get(place.line, [""])
        margin = " " * len(place.short)
        lines = [f"{place.short}  {first}", *(f"{margin}  {line}" for line in rest)]
        return [ctext.quotation(line) for line in lines]


@lru_cache(maxsize=64)
def _logical_lines(text: str) -> dict[int, list[str]]:
    """By the number of each one's first line, without its indentation and its comments."""
    lines, found, start = text.split("\n"), {}, None
    for token in tokenize.generate_tokens(io.StringIO(text).readline):
        row, column = token.start
        if token.type == tokenize.COMMENT:
            lines[row - 1] = lines[row - 1][:column].rstrip()
        elif token.type == tokenize.NEWLINE and start:
            margin = lines[start[0] - 1][: start[1]]
            kept = (line.removeprefix(margin) for line in lines[start[0] - 1 : row])
            found[start[0]], start = [line for line in kept if line.strip()], None
        elif token.string.strip() and not start:
            start = token.start
    return found
