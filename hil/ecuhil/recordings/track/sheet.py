"""A sheet names a procedure, its recordings and what the maker declares."""

from pathlib import Path
from typing import Any

from pydantic import Field

from ecugen.errors import InputError, suggestion
from ecugen.files.toml import Section, beside, read_toml, validate
from ecugen.files.units import conversion
from ecuhil.core.judgement import Judgement
from ecuhil.core.results import Outcome, Results
from ecuhil.core.rules.edition import choose
from ecuhil.core.rules.registry import packs, sheet_procedures
from ecuhil.core.rules.sheet_procedure import Procedure
from ecuhil.recordings.track.columns import FLAG, TIME, ColumnChoice
from ecuhil.recordings.track.recording import read_recording


class _Sheet(Section):
    procedure: str
    reference_runs: list[str] = Field(default_factory=list)
    runs: list[str] = Field(default_factory=list)
    declared: dict[str, Any] = Field(default_factory=dict)
    columns: dict[str, ColumnChoice] = Field(default_factory=dict)

    @property
    def files(self) -> dict[str, list[str]]:
        return {"reference_runs": self.reference_runs, "runs": self.runs}


def evaluate(sheet: Path) -> Results:
    written = read_toml(sheet, _Sheet)
    procedure = _procedure(sheet, written)
    _check_columns(sheet, written, procedure)
    values = dict(written.declared)
    chosen = {"edition": values.pop("edition")} if "edition" in values else {}
    try:
        editions = packs()[written.procedure.partition("/")[0]].editions
        edition = choose(editions, chosen.get("edition"))
    except ValueError as error:
        raise InputError(f"{sheet}: declared.edition: {error}") from None
    declared = validate(values, procedure.declared, sheet, "declared")
    recordings = {
        key: [
            read_recording(beside(sheet, name), name, procedure.units, written.columns)
            for name in written.files[key]
        ]
        for key in procedure.run_keys
    }
    traces = {key: [each.trace for each in listed] for key, listed in recordings.items()}
    outcome = Outcome(
        id=written.procedure,
        judgement=Judgement(),
        clauses=list(procedure.clauses),
        conditions=declared.model_dump(exclude_defaults=True) | chosen,
    )
    outcome.judge(procedure.judge, edition, traces, declared)
    every = [recording for listed in recordings.values() for recording in listed]
    covered = "one listed recording" if len(every) == 1 else f"{len(every)} listed recordings"
    notes = [f"The verdict covers the {covered}, not the whole regulation."]
    notes += [note for each in every for note in each.notes]
    if unused := dict.fromkeys(column for each in every for column in each.unused_columns):
        notes.append(
            f"Columns not used: {', '.join(unused)}. To use one as a channel, name it under "
            "[columns] in the sheet."
        )
    for channel, choice in written.columns.items():
        lacking = [each.trace.name for each in every if not each.has(channel)]
        if choice.name and lacking:
            notes.append(
                f"The sheet names '{choice.name}' as {channel}, but there is no such column in "
                f"{', '.join(lacking)}."
            )
    subject: dict[str, str | int] = {"sheet": str(sheet), "procedure": written.procedure}
    subject |= {key: ", ".join(written.files[key]) for key in procedure.run_keys}
    inputs = [sheet, *(beside(sheet, name) for names in written.files.values() for name in names)]
    # Recordings never cover a whole clause, so each clause that they touch is marked as partial.
    touched = {*procedure.clauses, *(each.clause for each in outcome.judgement.measurements)}
    return Results("evaluate", subject, [outcome], notes=notes, inputs=inputs, unselected=touched)


def _procedure(sheet: Path, written: _Sheet) -> Procedure:
    procedures = sheet_procedures()
    procedure = procedures.get(written.procedure)
    if procedure is None:
        raise InputError(
            f"{sheet}: procedure: '{written.procedure}' is not one that can be evaluated. "
            f"Choose from: {', '.join(procedures)}."
        )
    for key, names in written.files.items():
        if names and key not in procedure.run_keys:
            raise InputError(
                f"{sheet}: {key}: {written.procedure} takes only "
                f"{' and '.join(procedure.run_keys)}. Remove this key."
            )
        if any("\0" in name for name in names):
            raise InputError(f"{sheet}: {key}: a file name holds a NUL character. Remove it.")
    return procedure


def _check_columns(sheet: Path, written: _Sheet, procedure: Procedure) -> None:
    units = {TIME: "s", **procedure.units}
    for channel, choice in written.columns.items():
        if channel not in units:
            raise InputError(
                f"{sheet}: columns: {written.procedure} has no channel '{channel}'. "
                + suggestion(channel, units)
            )
        if choice.unit and units[channel] != FLAG:
            try:
                conversion(choice.unit, units[channel])
            except ValueError as error:
                raise InputError(
                    f"{sheet}: columns.{channel}.unit: {error}. Use one such as '{units[channel]}'."
                ) from None
