"""The installed packs, and a declaration as they read it. Nothing else imports a pack."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from pydantic import create_model

from ecugen.ecu.vehicle import Vehicle
from ecugen.errors import InputError
from ecugen.files.toml import validate
from ecuhil.core.clause import EXTRA
from ecuhil.core.entry_points import PACKS, installed, load
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.coverage import Coverage, clause_results
from ecuhil.core.rules.declaration import Declared
from ecuhil.core.rules.edition import Edition, choose
from ecuhil.core.rules.pack import Pack
from ecuhil.core.rules.plan import TestedVehicle
from ecuhil.core.rules.quota import Quota
from ecuhil.core.rules.sheet_procedure import Procedure

LONGEST_BULB_CHECK_S = 10.0
_MASS_TOLERANCE = 0.1  # of the laden car's mass


@cache
def packs() -> dict[str, Pack]:
    found: dict[str, Pack] = {}
    for name in installed(PACKS):
        pack = load(PACKS, name, Pack)
        if problem := next(_flaws(name, pack, found), None):
            raise InputError(f"The pack '{name}' {problem}. Correct it, or uninstall it.")
        found[name] = pack
    return found


def _flaws(name: str, pack: Pack, others: Mapping[str, Pack]) -> Iterator[str]:
    if pack.name != name:
        yield f"calls itself '{pack.name}', which is not the name of its entry point"
    if name == EXTRA or not re.fullmatch("[a-z][a-z0-9_-]*", name):
        yield f"needs a name of small letters, digits and hyphens, other than '{EXTRA}'"
    if not pack.editions:
        yield "has no edition"
    if not pack.suite.is_dir():
        yield f"has no folder {pack.suite} for its suite"
    if not re.fullmatch("[a-z][a-z0-9_]*", pack.table) or pack.table in (
        *dir(Declared),
        *Declared.model_fields,
    ):
        yield f"cannot call its table '{pack.table}'"
    if strays := [id for id in (*pack.judges_by_id(), *pack.sheets) if id.split("/")[0] != name]:
        yield f"has '{strays[0]}', whose id does not start with '{name}/'"
    for other in others.values():
        if other.table == pack.table:
            yield f"has the table [declared.{pack.table}], as '{other.name}' has"
        if other.editions[0].regulation == pack.editions[0].regulation:
            yield f"calls its rule {pack.editions[0].regulation}, as '{other.name}' does"


def pack_of(test_id: str) -> Pack | None:
    """None for a test that stands for no pack's clause."""
    return packs().get(test_id.partition("/")[0])


def editions_of(declared: Mapping[str, Any]) -> dict[str, Edition]:
    """By pack, for `[declared]` as it is written. A bad key is left to `load_declared`."""
    editions = {}
    for name, pack in packs().items():
        editions[name] = pack.editions[0]
        with suppress(ValueError, KeyError, TypeError):
            editions[name] = choose(pack.editions, declared[pack.table]["edition"])
    return editions


def edition_of(test: Outcome, results: Results) -> Edition | None:
    pack = pack_of(test.id)
    return editions_of(declared_in(results))[pack.name] if pack else None


def coverage_of(pack: Pack, results: Results) -> Coverage:
    edition = editions_of(declared_in(results))[pack.name]
    tests = [test for test in results.tests if pack_of(test.id) is pack]
    return Coverage(edition, clause_results(edition, tests, results.unselected))


def sheet_procedures() -> dict[str, Procedure]:
    return {name: each for pack in packs().values() for name, each in pack.sheets.items()}


def declared_in(results: Results) -> Mapping[str, Any]:
    """A sheet's declaration stands in its test's conditions, and is that of its pack's table."""
    if results.command == "evaluate" and results.tests and (pack := pack_of(results.tests[0].id)):
        return {pack.table: results.tests[0].conditions}
    return results.declared


def quotas_of(declared: Mapping[str, Any]) -> list[Quota]:
    editions = editions_of(declared)
    return [quota for name, pack in packs().items() for quota in pack.quotas(editions[name])]


def shipped_ids(declared: Declared) -> set[str]:
    """Those that `verify` holds to a pack. A user's test must be stored under another."""
    ids = set()
    for pack in packs().values():
        with suppress(Exception):  # `verify` says what is wrong with a plan
            edition = pack.edition(declared)
            ids |= {quota.id for quota in pack.quotas(edition)}
            if pack.plan:
                ids |= {test.id for test in pack.plan(edition, TestedVehicle(declared))}
    return ids


@cache
def declared_model() -> type[Declared]:
    tables: dict[str, Any] = {p.table: (p.declaration | None, None) for p in packs().values()}
    return create_model("Declared", __base__=Declared, **tables)


def unknown_tables(declared: Mapping[str, Any]) -> list[str]:
    """Those of packs that are not installed."""
    known = {pack.table for pack in packs().values()}
    return [key for key, value in declared.items() if isinstance(value, dict) and key not in known]


def read_declared(declared: Mapping[str, Any]) -> Declared:
    unknown = unknown_tables(declared)
    return declared_model().model_validate({k: v for k, v in declared.items() if k not in unknown})


def load_declared(vehicle: Vehicle) -> Declared:
    if not vehicle.declared:
        raise InputError(
            f"{vehicle.path}: [declared] is missing. Add it, with category, max_mass_kg, "
            "bulb_check_s and a table for each function that is fitted, such as [declared.bas]."
        )
    declared = validate(vehicle.declared, declared_model(), vehicle.path, "declared")
    if problems := dict.fromkeys(_problems(declared, vehicle)):
        raise InputError("\n".join(f"{vehicle.path}: declared.{text}" for text in problems))
    return declared


def _problems(declared: Declared, vehicle: Vehicle) -> Iterator[str]:
    if declared.bulb_check > LONGEST_BULB_CHECK_S:
        yield (
            f"bulb_check_s: a lamp that is lit for over {LONGEST_BULB_CHECK_S:g} s is a warning, "
            f"and no bulb check (found {declared.bulb_check:g}). Give the time that it takes."
        )
    laden, mass = None, declared.max_mass_kg
    match vehicle.car:  # of any other shape, whoever needs the car says what is wrong with it
        case {
            "mass_kg": int(empty) | float(empty),
            "payload": {"mass_kg": int(kg) | float(kg)},
        } if empty > 0 <= kg:
            laden = empty + kg
            if not (vehicle.borrows_car or empty <= mass <= (1 + _MASS_TOLERANCE) * laden):
                yield (
                    f"max_mass_kg: {mass:g} kg does not fit the tested car, which has {empty:g} "
                    f"kg, and {laden:g} kg with its payload. Correct it, or describe the real car "
                    "under [car]."
                )
    for pack in packs().values():
        if pack.table in declared.fitted:
            try:
                pack.edition(declared)
            except ValueError as error:
                yield f"{pack.table}.edition: {error}"
            else:
                yield from pack.problems(declared, laden)
