"""Opens the target that `--target` names."""

from ecugen.errors import InputError, suggestion
from ecugen.generate import Ecu
from ecuhil.targets.sil import SilTarget
from ecuhil.targets.target import Target

_TARGETS = {"sil": SilTarget}


def open_target(name: str, ecu: Ecu) -> Target:
    if name not in _TARGETS:
        raise InputError(f"--target {name}: there is no such target. {suggestion(name, _TARGETS)}")
    return _TARGETS[name](ecu)
