"""From a run's settings and its outcomes to its results, with pytest or without."""

import shlex
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.registry import load_declared, quotas_of, shipped_ids
from ecuhil.core.rules.requirements import load_requirements
from ecuhil.runner.settings import Settings
from ecuhil.targets.registry import ParsedTarget


def empty_results(
    settings: Settings, targets: Sequence[ParsedTarget], vehicle: Vehicle | None
) -> Results:
    """What is known before the first test. `vehicle` is None if its file cannot be read."""
    subject: dict[str, str | int] = {"vehicle": settings.vehicle}
    if vehicle and Path(settings.vehicle).is_absolute():
        subject = {"vehicle": vehicle.name, "vehicle_file": settings.vehicle}
    subject |= {"target": ", ".join(map(str, targets)), "seed": settings.seed}
    if settings.overrides:
        subject["overrides"] = shlex.join(settings.overrides)
    results = Results("test", subject, [])
    if vehicle:
        results.declared, results.requirements = vehicle.declared, load_requirements(vehicle)
    return results


def reserved_ids(vehicle: Vehicle | None) -> frozenset[str]:
    """`verify` holds a test with one of these ids to its pack's plan, so no other may have it."""
    with suppress(InputError):  # the tests will say what is wrong with the file
        return frozenset(shipped_ids(load_declared(vehicle)) if vehicle else ())
    return frozenset()


def with_outcomes(empty: Results, outcomes: Sequence[Outcome], whole_suites: bool) -> Results:
    """Adds the quotas' outcomes too. `whole_suites` says that the packs' tests were collected."""
    results = replace(empty, tests=list(outcomes), notes=list(empty.notes))
    if not whole_suites:  # one test of a clause does not stand for all that its pack has
        results.unselected = {clause for test in outcomes for clause in test.cited}
    for quota in quotas_of(results.declared):
        quota.apply(results)
    return results
