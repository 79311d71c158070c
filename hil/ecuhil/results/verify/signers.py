"""OpenSSH's file of allowed signers: on each line the principals, any options, and a public key."""

import base64
import re
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from pathlib import Path

from ecugen.errors import InputError
from ecugen.files.text import read_text

_FIELD = r'(?:"[^"]*+"|[^\s"])++'
_LINE = re.compile(rf"({_FIELD})\s+(?:({_FIELD})\s+)??(?:ssh|ecdsa|sk)-\S+\s+(AAAA\S+)(?:\s.*)?")
_TIME_FORMATS = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def principals_of(public_key: bytes, path: Path, namespace: str) -> list[str]:
    """Those whom the file allows to sign with this key now."""
    wanted, names = base64.b64encode(public_key).decode(), []
    for number, line in enumerate(read_text(path, 1).split("\n"), start=1):
        if not (line := line.strip()) or line.startswith("#"):
            continue
        if not (parts := _LINE.fullmatch(line)):
            raise InputError(
                f"{path}, line {number}: this is no signer. Write a name, a space, and the text "
                "of that signer's .pub file."
            )
        options = re.findall(r'(?:"[^"]*"|[^,"])+', parts[2] or "")
        try:
            allowed = [_allows(option, namespace) for option in options]
        except ValueError:
            raise InputError(
                f"{path}, line {number}: '{parts[2]:.60}' is not among the options namespaces, "
                "valid-after and valid-before, as OpenSSH writes them. Correct it, or put a name "
                "that has spaces in quotation marks."
            ) from None
        if parts[3] == wanted and all(allowed):
            names.append(parts[1].strip('"'))
    return names


def _allows(option: str, namespace: str) -> bool:
    name, _, value = option.replace('"', "").partition("=")
    match name.lower():
        case "namespaces":
            fitting = [p for p in value.split(",") if fnmatchcase(namespace, p.removeprefix("!"))]
            return bool(fitting) and not any(pattern.startswith("!") for pattern in fitting)
        case "valid-after":
            return datetime.now(UTC) >= _time(value)
        case "valid-before":
            return datetime.now(UTC) <= _time(value)
        case "cert-authority":  # its key signs certificates, and no folders
            return False
    raise ValueError


def _time(text: str) -> datetime:
    """Local time, unless it ends in Z."""
    digits = text.upper().removesuffix("Z")
    time = datetime.strptime(digits, _TIME_FORMATS.get(len(digits), "no format"))
    return time.astimezone() if digits == text else time.replace(tzinfo=UTC)
