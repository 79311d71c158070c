"""The files that say why a mutant survives, or a branch is not taken."""

import tomllib
from pathlib import Path

SURVIVORS = Path(__file__).with_name("survivors.toml")
UNREACHED = Path(__file__).with_name("unreached.toml")


def load_reasons(path):
    """The kind of reason, by the name of what it explains."""
    groups = tomllib.loads(path.read_text(encoding="utf-8")).get("group", [])
    names = [name for group in groups for name in group["of"]]
    assert len(names) == len(set(names)), f"{path.name} lists something twice"
    assert all(group["why"].strip() for group in groups), f"{path.name} lacks a reason"
    return {name: group["kind"] for group in groups for name in group["of"]}


def complaints(reasons, left, undecided=()):
    """Of what is `left` and has no reason, and of reasons for what is not left."""
    stale = [name for name in reasons if name not in left and name not in undecided]
    return [
        *(f"No reason is given for: {name}" for name in left if name not in reasons),
        *(f"A reason is no longer needed for: {name}" for name in stale),
    ]
