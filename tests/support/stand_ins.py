"""Puts a test's own ECU, or kind of target, into this process."""

from types import SimpleNamespace

from ecuhil.core.entry_points import TARGETS, installed
from ecuhil.targets.kind import TargetKind


def replace_sil(monkeypatch, make):
    """`make` takes the generated ECU, and is called for each target that is opened."""
    monkeypatch.setattr("ecuhil.targets.sil.kind.SilTarget", make)


def add_kind(monkeypatch, name, kind):
    monkeypatch.setitem(installed(TARGETS), name, SimpleNamespace(load=lambda: kind))


def add_stepped(monkeypatch, name, make):
    """A kind for a supplier's ECU, whose targets `make()` gives. Nothing checks their answers."""

    class Kind(TargetKind):
        def identity(self, detail, unit):
            return name

        def open_stepped(self, text, detail, unit):
            return make()

    add_kind(monkeypatch, name, Kind())
