"""How a pack or a kind of target is found. Ours are installed in the same way as a user's."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TypeVar

from ecugen.errors import InputError

PACKS, TARGETS = "ecuproof.packs", "ecuproof.targets"

T = TypeVar("T")


@cache
def installed(group: str) -> dict[str, EntryPoint]:
    """By name, and in the order of the names. Nothing is imported yet."""
    found: dict[str, EntryPoint] = {}
    for entry in sorted(entry_points(group=group), key=lambda entry: entry.name):
        first = found.setdefault(entry.name, entry)
        if first.value != entry.value:
            raise InputError(
                f"{_package(first)} and {_package(entry)} both install '{entry.name}' under "
                f"{group}. Rename it in one, or uninstall one."
            )
    return found


def load(group: str, name: str, kind: type[T], known_as: str | None = None) -> T:
    """`known_as` is the manual's name for what is expected, if it is not that of `kind`."""
    entry = installed(group)[name]
    try:
        loaded = entry.load()
    except Exception as error:
        problem = f"cannot be loaded: {type(error).__name__}: {str(error).rstrip('.')}"
    else:
        if isinstance(loaded, kind):
            return loaded
        problem = f"is no {known_as or kind.__name__}"
    raise InputError(
        f"{entry.value}, which {_package(entry)} installs as '{name}' under {group}, {problem}. "
        "Correct that package, or uninstall it."
    )


def _package(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else entry.module
