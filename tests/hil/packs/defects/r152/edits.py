"""Edits of the emergency braking that several defects use."""

from tests.hil.packs.defects.planting import (
    begin,
    finish,
    member,
    swap,
)

FAULT_LAMP = "fault_lamp.show(availability.failed"


def ignoring(condition):
    return swap(
        "aebs_threat",
        "if not track.confirmed or",
        f"if ({condition}) or not track.confirmed or",
    )


def unbraked(condition):
    return finish("aebs", f"if {condition}:\n    outputs.aebs_demand = 0.0")


def seeing(kind):
    """Sets `state.seen` while it tracks a road user of this kind."""
    code = f"""
        state.seen = False
        for each in state.objects.tracks:
            state.seen = state.seen or (each.reports > 0 and each.kind == Kind.{kind})
    """
    return (
        swap("aebs", "TRACKS, Calibration, Inputs", "TRACKS, Calibration, Inputs, Kind"),
        member("aebs", "State", "seen: bool = False"),
        begin("aebs", code),
    )
