"""The identity, and the C files of the diagnostic server."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from ecugen.compiler.templates import render, stamped

FAULT_SLOTS = 16
_WRITTEN = ("ecu_isotp.h", "ecu_isotp.c", "ecu_uds.h", "ecu_uds.c")


def digest(files: Mapping[str, str]) -> str:
    """One part of an identity."""
    return hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()[:10]


def server_files() -> dict[str, str]:
    folder = Path(__file__).parent
    return {name: stamped((folder / name).read_text(encoding="utf-8")) for name in _WRITTEN}


def identity_files(identity: str, codes: Sequence[object]) -> dict[str, str]:
    """The template lists the fault codes, each by its `number`."""
    context = {"identity": identity, "codes": codes, "slots": FAULT_SLOTS}
    names = ("ecu_identity.h", "ecu_identity.c")
    return {name: render("ecugen.services", name, context) for name in names}
