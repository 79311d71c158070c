"""From a run's settings and its outcomes to its results, with pytest or without."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ecugen.ecu.vehicle import Vehicle
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.registry import quotas_of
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


def with_outcomes(empty: Results, outcomes: Sequence[Outcome], whole_suites: bool) -> Results:
    """Adds the quotas' outcomes too. `whole_suites` says that the packs' tests were collected."""
    results = replace(empty, tests=list(outcomes), notes=list(empty.notes))
    if whole_suites:
        results.unselected = {c for clauses in empty.unselected_tests.values() for c in clauses}
    else:  # one test of a clause does not stand for all that its pack has
        results.unselected = {clause for test in outcomes for clause in test.clauses}
    for quota in quotas_of(results.declared):
        quota.apply(results)
    return results
