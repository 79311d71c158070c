"""`ecuproof verify`: checks a folder's files, and judges its stored traces again."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ecugen.errors import InputError
from ecuhil.core.clause import EXTRA, is_range_test
from ecuhil.core.judgement import Judgement, Verdict
from ecuhil.core.results import EXPLORED, SESSION, Outcome, Results
from ecuhil.core.rules.quota import Quota
from ecuhil.core.rules.registry import (
    coverage_of,
    pack_of,
    packs,
    quotas_of,
    read_declared,
    unknown_tables,
)
from ecuhil.results.evidence.calls import StoredCall
from ecuhil.results.evidence.folder import listed_files
from ecuhil.results.evidence.out_folder import MANIFEST, RUN
from ecuhil.results.evidence.records import Record, read_record
from ecuhil.results.evidence.run_file import (
    FORMAT,
    NoRun,
    edition_keys,
    limit_digests,
    read_run,
    results_of,
    writer_digest,
)
from ecuhil.results.evidence.store import KINDS, Store
from ecuhil.results.report.summary import ADVICE, standing
from ecuhil.results.verify import format_1, plans
from ecuhil.results.verify.findings import DAMAGE, Verification
from ecuhil.results.verify.manifest import file_differences, strays
from ecuhil.results.verify.outcomes import OutcomeVerifier
from ecuhil.results.verify.plans import Expectation, PlanError
from ecuhil.results.verify.rejudge import Judges
from ecuhil.results.verify.signing import BadSignature, signer_of
from ecuhil.results.verify.sources import Sources
from ecuhil.results.verify.stated import misstatements


def verify(out: Path, signers: Path | None = None) -> Verification:
    if not any((out / name).is_file() for name in (MANIFEST, RUN, "results.json")):
        raise InputError(f"{out}: there are no results here. Name a result folder.")
    store, found = Store(out), Verification(files=len(listed_files(out)))
    found.differences += file_differences(store)
    found.altered = bool(found.differences)
    try:
        found.signer = signer_of(out, signers)
    except BadSignature as error:
        found.differences.append(str(error))
    found.intact = not found.differences
    if found.intact:
        if found.signer and (names := strays(out)):
            found.notes.append(f"The signature does not cover {', '.join(map(repr, names))}.")
        try:
            _confirm(store, read_run(out), found)
        except NoRun:
            found.differences.append(f"{RUN} is damaged.")
        except PlanError as error:
            found.differences.append(str(error))
        except DAMAGE as error:
            found.differences.append(f"{RUN} or a file that it names is damaged: {error!r}.")
    return found


def _confirm(store: Store, run: dict[str, Any], found: Verification) -> None:
    if run["format"] not in (1, FORMAT):
        remedy = "Upgrade ecuproof" if run["format"] > FORMAT else "No release wrote it. Run again"
        found.differences.append(f"Its format is {run['format']}, which cannot be read. {remedy}.")
        return
    is_format_1, sources = run["format"] == 1, Sources(store.out, run)
    if is_format_1 and run["command"] == "test":
        run["declared"] = sources.declared()
    records = [
        read_record(
            store,
            test["record"],
            format_1.call_reader(test["id"], sources.declared()) if is_format_1 else StoredCall,
        )
        for test in run["tests"]
    ]
    results = results_of(run, (record.outcome for record in records))
    found.verdict, found.tests = results.verdict, [test.id for test in results.tests]
    found.is_same_writer = bool(run.get("writer")) and run["writer"] == writer_digest()
    found.is_report_unchecked = is_format_1
    if untaken := _untaken(results, sources):
        found.differences += untaken
        return
    found.differences += [*sources.differences(), *_misfiled(store, results, records)]
    if not is_format_1 and any(
        run["editions"].get(k) != v for k, v in edition_keys(results).items()
    ):
        found.differences.append(f"{RUN} names other editions than its declaration chooses.")

    expected, supplied = _expected(results, sources, found)
    changed = [k for k, v in limit_digests(results).items() if run.get("limits", {}).get(k) != v]
    verifier = OutcomeVerifier(
        found,
        Judges(store, changed),
        sources,
        expected,
        command=results.command,
        supplied=supplied,
        is_format_1=is_format_1,
    )
    quotas = quotas_of(results.declared) if results.command == "test" else []
    fresh = [
        verifier.verify(test.id, record)
        for test, record in zip(results.tests, records, strict=True)
        if test.id not in (quota.id for quota in quotas)
    ]
    found.differences += _quota_differences(quotas, results, fresh)
    confirmed = set(found.confirmed)
    found.unconfirmed |= {q.id for q in quotas if q.tests & set(found.tests) - confirmed}
    found.known = {*expected, *(test.id for test in fresh)}
    found.not_assessed += [t.id for t in results.tests if t.not_assessed and results.counts(t)]
    found.lacking = _lacking(expected, verifier.present, results, supplied, sources)
    if clauses := ", ".join(_overstated(results, [expected[id] for id in found.lacking])):
        if found.is_same_writer or (results.command != "test" and not is_format_1):
            found.differences.append(f"{RUN} does not say that {clauses} was only partly tested.")
        elif not is_format_1:  # the pack may have gained tests since
            found.as_stored[
                "The report has these as wholly tested, and tests of them are absent"
            ].append(clauses)
    if advised := sum(standing(test) == ADVICE for test in results.tests):
        found.notes.append(
            f"The ECU is a supplier's, so what {advised} tests found wrong is advice."
        )
    found.differences += misstatements(store.out, results, found)


def _untaken(results: Results, sources: Sources) -> list[str]:
    """What the run declared and passed on, and an installed pack now refuses."""
    if results.command != "test" or not any(
        pack_of(test.id) and test.verdict is Verdict.PASS for test in results.tests
    ):
        return []
    return [
        f"The installed packs no longer take the run's declared.{text} "
        "Verify with the version of the pack that made the run."
        for text in _refused(sources.declared())
    ]


def _refused(written: dict[str, Any]) -> Iterator[str]:
    try:
        declared = read_declared(written)
    except ValidationError as error:
        yield from (
            f"{'.'.join(map(str, e['loc']))}: {e['msg'].rstrip('.')}."
            for e in error.errors()
            if written
        )
        return
    for pack in packs().values():
        try:
            pack.edition(declared)
        except ValueError as error:
            yield f"{pack.table}.edition: {error}"


def _overstated(results: Results, lacking: list[Expectation]) -> Iterator[str]:
    """The clauses that the results show as wholly tested, though some of their tests are absent."""
    due = {clause for each in lacking for clause in each.test.clauses or ()}
    if results.command in ("evaluate", "explore"):  # these never cover a whole clause
        due = {clause for test in results.tests for clause in test.cited}
    right = replace(results, unselected=results.unselected | due)
    for pack in packs().values():
        stated, derived = coverage_of(pack, results), coverage_of(pack, right)
        for row, right_row in zip(stated.rows, derived.rows, strict=True):
            if row.verdict is Verdict.PASS and right_row.untested and not row.untested:
                yield f"{stated.edition.regulation} {row.clause.number}"


def _lacking(
    expected: dict[str, Expectation],
    present: set[str],
    results: Results,
    supplied: bool,
    sources: Sources,
) -> list[str]:
    """Of the tests that would count towards the verdict. Long ones, and on a rig those of a range,
    only if the run has any."""
    has_long = any(expected[id].test.long for id in present)
    has_ranges = any(map(is_range_test, present)) or not sources.has_rig()
    return [
        id
        for id, each in expected.items()
        if id not in present and each.test.applies is not False and (has_long or not each.test.long)
        if has_ranges or not is_range_test(id)
        if results.counts(Outcome(id, Judgement(), advice=supplied))
    ]


def _misfiled(store: Store, results: Results, records: list[Record]) -> Iterator[str]:
    for test, record in zip(results.tests, records, strict=True):
        if test.id not in (record.outcome.id, f"{record.outcome.id} ({record.node})"):
            yield f"{test.id}: its record is that of {record.outcome.id}."
        yield from (
            f"{test.id}: {n} is missing." for n in test.files if not (store.out / n).is_file()
        )
    for names in ([test.id for test in results.tests], [r.node for r in records if r.node]):
        yield from (
            f"{name} is listed twice." for name, count in Counter(names).items() if count > 1
        )
    named = {store.out / name for test in results.tests for name in test.files}
    for path in (path for kind in KINDS for path in store.files(kind) if path not in named):
        yield f"{path.relative_to(store.out).as_posix()} is of a test that the results leave out."


def _expected(
    results: Results, sources: Sources, found: Verification
) -> tuple[dict[str, Expectation], bool]:
    """The tests that the stored input files call for, and whether the ECU is a supplier's."""
    ids, command = [test.id for test in results.tests], results.command
    if command == "explore":
        if not all(id.startswith(EXPLORED) or "/explored/" in id or id == SESSION for id in ids):
            found.differences.append("Its tests are not those of `ecuproof explore`.")
        found.notes.append("It is a search, and covers no regulation. Few of its runs have traces.")
        return {}, sources.vehicle().supplied
    if command != "test":
        own_id = command == "evaluate" or ids[0].startswith(f"{EXTRA}/{command}/")
        if len(ids) != 1 or not own_id or command not in ("evaluate", "replay", "validate"):
            found.differences.append(f"Its tests are not those of `ecuproof {command}`.")
            return {}, False
    try:
        match command:
            case "evaluate":
                sheet = sources.tables_with("procedure")[0]
                if sheet["procedure"] != ids[0]:
                    found.differences.append(f"{ids[0]}: its sheet is of {sheet['procedure']}.")
                found.notes.append(
                    "It covers the recordings of one sheet, and no whole regulation."
                )
                return plans.of_sheet(sheet), False
            case "replay":
                events = [each for file in sources.tables_with("events") for each in file["events"]]
                found.notes.append("It covers one replayed log, and no regulation.")
                return plans.of_replay(ids[0], sources.vehicle().declared, events), False
            case "validate":
                cites = {*results.tests[0].cited} - {""}
                if cites or sources.tables_with("procedure"):
                    found.differences.append("Its files are not those of `ecuproof validate`.")
                found.notes.append("It compares the plant with a log, and covers no regulation.")
            case "test":
                vehicle = sources.vehicle()
                expected = plans.of_suites(vehicle)
                found.differences += _undeclared(results, sources)
                _note_packs(results.declared, found)
                return expected, vehicle.supplied
    except DAMAGE:
        # A run on bad files is invalid. A user's test of one function needs no vehicle.
        shipped = (t for t in results.tests if command != "test" or pack_of(t.id))
        for test in (t for t in shipped if t.verdict in (Verdict.PASS, Verdict.NOT_APPLICABLE)):
            found.differences.append(
                f"{test.id}: the folder has no sound file that says what was tested."
            )
    return {}, False


def _undeclared(results: Results, sources: Sources) -> Iterator[str]:
    if results.declared != sources.declared():
        yield f"{RUN} does not declare what the stored vehicle file does."
    required = sources.requirements()
    if required != set(results.requirements) and (required or results.verdict is Verdict.PASS):
        yield f"{RUN} does not have the requirements of the stored files."


def _note_packs(declared: dict[str, Any], found: Verification) -> None:
    for table in unknown_tables(declared):
        found.as_stored["No installed pack says which tests this asks for"].append(
            f"[declared.{table}]"
        )
    for pack in packs().values():
        if pack.table in declared and not pack.plan:
            reason = (
                f"The pack {pack.name} has no plan, so a test, check or limit of it may be amiss"
            )
            found.as_stored[reason].append(f"[declared.{pack.table}]")
    if unfitted := [p.editions[0].regulation for p in packs().values() if p.table not in declared]:
        found.notes.append(f"The vehicle declares nothing for {', '.join(unfitted)}.")


def _quota_differences(quotas: list[Quota], stored: Results, fresh: list[Outcome]) -> Iterator[str]:
    """A quota is counted again from the runs as today's judges find them."""
    again = replace(stored, tests=list(fresh), notes=[])
    for quota in quotas:
        quota.apply(again)
        before, now = (
            next((t for t in r.tests if t.id == quota.id), None) for r in (stored, again)
        )
        was, is_ = (each.verdict if each else "not judged" for each in (before, now))
        if was != is_ and (was in (Verdict.PASS, Verdict.NOT_APPLICABLE) or before is None):
            yield f"{quota.id}: it was {was}, and is {is_} when counted again."
