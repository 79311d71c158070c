"""Holds the traces that a sheet was judged on to the stored copies of its recordings."""

import posixpath
from collections.abc import Iterator, Mapping

import numpy as np

from ecugen.errors import InputError
from ecuhil.core.judgement import Verdict
from ecuhil.core.rules.registry import sheet_procedures
from ecuhil.core.trace import Trace
from ecuhil.recordings.track.columns import ColumnChoice
from ecuhil.recordings.track.recording import read_recording
from ecuhil.results.verify.findings import Verification
from ecuhil.results.verify.rejudge import Judges, Repeated
from ecuhil.results.verify.sources import Sources


def recording_differences(
    sources: Sources, call: Repeated, judges: Judges, found: Verification
) -> Iterator[str]:
    """Another version may read a file a little otherwise, so then only a lost pass refuses."""
    sheet = sources.tables_with("procedure")[0]
    id, procedure = sheet["procedure"], sheet_procedures()[sheet["procedure"]]
    listed = [name for key in ("reference_runs", "runs") for name in sheet.get(key, [])]
    # The run read the sheet, and then each recording. Their paths mean nothing on this machine.
    names, copies = dict.fromkeys(map(posixpath.normpath, listed)), [*sources.copies().values()][1:]
    if len(names) != len(copies) or None in copies:
        found.as_stored["The folder has no copy of each recording to hold its traces to"].append(id)
        return
    paths = dict(zip(names, filter(None, copies), strict=True))
    columns = {k: ColumnChoice.model_validate(v) for k, v in sheet.get("columns", {}).items()}
    parameter, stored = next((k, v) for k, v in call.arguments.items() if isinstance(v, Mapping))
    try:
        read = {
            name: read_recording(paths[posixpath.normpath(name)], name, procedure.units, columns)
            for name in listed
        }
    except InputError as error:
        yield f"its stored recordings cannot be read: {error}"
        return
    traces = [trace for each in stored.values() for trace in each if trace.name in read]
    if other := ", ".join(t.name for t in traces if not _is_same(t, read[t.name].trace)):
        runs = {key: [read[name].trace for name in sheet.get(key, [])] for key in stored}
        verdict = judges.with_arguments(call, {parameter: runs}).fresh.verdict
        if found.is_same_writer or (call.call.judgement.verdict is Verdict.PASS is not verdict):
            yield f"it was not judged on the stored {other}. The recordings give {verdict}."
        found.as_stored[f"Its traces are not what {other} reads as today"].append(id)


def _is_same(a: Trace, b: Trace) -> bool:
    if a.channels.keys() != b.channels.keys() or a.waveforms != b.waveforms:
        return False
    pairs = [(a.time, b.time)]
    pairs += [(a.values(name, each.unit), each.samples) for name, each in b.channels.items()]
    return all(
        x.shape == y.shape and np.allclose(x, y, rtol=1e-9, atol=1e-9, equal_nan=True)
        for x, y in pairs
    )
