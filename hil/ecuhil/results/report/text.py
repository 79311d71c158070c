"""Users' text, made fit for any result file."""

import re

# XML 1.0 has no way to write these, and UTF-8 none to write a lone surrogate.
_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def writable(text: str) -> str:
    """The text, with each character that cannot be written shown as its escape."""
    return _UNWRITABLE.sub(lambda match: ascii(match[0])[1:-1], text)
