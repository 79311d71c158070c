"""`ecuproof validate`."""

from collections.abc import Sequence
from pathlib import Path

from ecugen.can.mapping.signal_map import load_bus
from ecugen.ecu.vehicle import DEFAULT_VEHICLE, load_vehicle
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome, Results
from ecuhil.plant.vehicle.car import load_car
from ecuhil.recordings.replay.feed import Feed, names_in_dbcs
from ecuhil.recordings.validate.comparison import compare
from ecuhil.recordings.validate.drive import needed_inputs, read_drive

_NO_APPROVAL = "This is no validation to R140 Annex 4, which needs the real car's sine with dwell."


def validate_plant(
    log: Path,
    vehicle: str | Path = DEFAULT_VEHICLE,
    map: Path | None = None,
    dbcs: Sequence[str] = (),
) -> Results:
    """The map is the vehicle's, unless one is given."""
    described = load_vehicle(vehicle)
    donor = load_vehicle() if described.car is None else described
    car = load_car(donor)
    map_path = map or described.map
    bus = load_bus(map_path, dbcs)
    inputs = needed_inputs(bus, map_path)
    feed = Feed(log, names_in_dbcs(map_path, dbcs), bus, inputs)
    drive = read_drive(feed, inputs)

    flaws = feed.flaws
    if (whole_until := feed.log.damage.whole_until) is not None:
        flaws.append(f"The log is cut off or damaged at {whole_until:.3f} s. Give a whole copy.")
    judgement, findings = (Judgement(invalid=flaws), []) if flaws else compare(drive, car)
    judgement.notes.append(_NO_APPROVAL)
    notes = [*bus.warnings, *feed.notes]
    if donor is not described:
        notes.append(f"{described.name} has no [car], so the fit starts from {donor.name}'s.")
    conditions: dict[str, str | int | float] = {"duration_s": feed.log.duration_s}
    outcome = Outcome(f"extra/validate/{log.name}", judgement, [], conditions, feed.log.duration_s)
    subject: dict[str, str | int] = {
        "log": str(log),
        "vehicle": described.name,
        "map": str(map_path),
    }
    files = [*dict.fromkeys([log, described.path, donor.path, *bus.files])]
    return Results("validate", subject, [outcome], notes=notes + findings, inputs=files)
