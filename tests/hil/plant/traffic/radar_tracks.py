"""The radar's tracks, as another decoder reads them off the reference bus."""

from tests.support.plant_rig import reference_database, started

DBC = reference_database()
TRACKS = {DBC.get_message_by_name(f"TRACK_{slot}").frame_id: slot for slot in range(16)}


def cruising(kmh, seed=0):
    simulation = started(seed=seed)
    simulation.driver.reach_speed(kmh)
    return simulation


def tracks(simulation, seconds):
    """Each occupied slot that is sent from now on, with its time."""
    simulation.start_can_log()
    simulation.run(seconds)
    found = []
    for time, frame in zip(*simulation.can_log(), strict=True):
        if (slot := TRACKS.get(int(frame["id"]))) is not None:
            track = DBC.decode_message(int(frame["id"]), bytes(frame["data"][: frame["length"]]))
            if track["DISTANCE"] != "Empty":
                found.append(track | {"time": time, "slot": slot})
    return found


def flag(track, name):
    return bool(getattr(track[name], "value", track[name]))


def lasting(found):
    return [track for track in found if flag(track, "VALID") and not flag(track, "NEW")]
