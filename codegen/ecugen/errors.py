"""The error that users see for anything they can mend themselves."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """Bad input. The message names the file, the line or key, and the remedy."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    by_folded = {name.casefold(): name for name in sorted(known)}
    nearest = get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    names = list(by_folded.values())
    listed = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
    return f"Choose from: {listed}." if names else "There is none to choose from."
