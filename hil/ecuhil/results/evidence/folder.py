"""One result folder, from the start of a run to its manifest."""

import json
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ecugen.errors import InputError
from ecugen.files.atomic_write import replace_files, writing
from ecugen.files.resources import BUILT_IN_VEHICLES
from ecuhil.core.results import Outcome, Results
from ecuhil.results.evidence.file_watch import FileWatch
from ecuhil.results.evidence.inputs import Input, keep_inputs_of
from ecuhil.results.evidence.out_folder import (
    MANIFEST,
    RUN,
    SIGNATURE,
    claimed,
    is_unfinished,
    moved,
    set_aside,
)
from ecuhil.results.evidence.records import Record, keep_test, read_record
from ecuhil.results.evidence.run_file import FORMAT, describe, read_run, results_of, writer_digest
from ecuhil.results.evidence.source_revision import source_revision
from ecuhil.results.evidence.store import EVIDENCE, KINDS, Store, digest, is_intact
from ecuhil.results.report.files import NAMES, write_results


class ResultFolder:
    def __init__(self, out: Path, began: float | None = None) -> None:
        """The run counts from `began`, a time.time(), or else from now."""
        self.out, self.store = out, Store(out)
        self._run: dict[str, Any] = {}
        self._began = began or time.time()
        # On the monotonic clock, since the time of day may be set during a long run.
        self._zero = time.monotonic() - (time.time() - self._began)
        self._earlier_s = 0.0  # what the run took before it was resumed

    def claimed(self) -> AbstractContextManager[None]:
        return claimed(self.out)

    def begin(self, request: dict[str, Any]) -> list[str]:
        """`request` is what a resumed run must share. Returns lines for the terminal."""
        said = moved(set_aside(self.out))
        self._run = {
            "format": FORMAT,
            "tool": version("ecuproof"),
            "started": datetime.fromtimestamp(self._began, UTC).isoformat(timespec="seconds"),
            "duration_s": 0.0,
            "request": request,
            "inputs": {},
        }
        self._write_run()
        return said

    def resume(self, request: dict[str, Any], inputs: Iterable[Path]) -> list[Record]:
        """Returns the tests that have run. Refuses if this is not the same run."""
        if not (self.out / RUN).exists():
            raise InputError(f"{self.out}: there is no run to resume. {self._other_run()}")
        self._run = run = read_run(self.out)
        before = run["request"] | {"ecuproof": run["tool"], "format": run["format"]}
        now = json.loads(json.dumps(request)) | {"ecuproof": version("ecuproof"), "format": FORMAT}
        changes = [
            f"{key} was {before.get(key)!r} and is {now[key]!r}"
            for key in now
            if before.get(key) != now[key]
        ]
        changes += [f"{path} is not as it was" for path in self._changed_since(inputs)]
        stored = (path for kind in KINDS for path in self.store.files(kind))
        changes += [f"{path} is damaged" for path in stored if not is_intact(path)]
        if changes:
            raise InputError(
                f"{self.out}: this is not the run that was begun there: {'; '.join(changes)}. "
                "Undo that, or leave out --resume to start afresh."
            )
        self._earlier_s = run["duration_s"]
        names = (path.relative_to(self.out).as_posix() for path in self.store.files("tests"))
        return [record for name in names if (record := read_record(self.store, name)).node]

    def _other_run(self) -> str:
        unfinished = filter(is_unfinished, self.out.glob("earlier/*"))
        if last := max(unfinished, key=lambda path: (len(path.name), path.name), default=None):
            return f"One that was cut off has moved. Finish it there, with --out {last}."
        return "Name its folder with --out, or leave out --resume."

    def _changed_since(self, inputs: Iterable[Path]) -> list[str]:
        """What a replay read may be gone: a test may have written it to a temporary folder."""
        known = self._inputs()
        changed = self.changed_inputs() + [
            p for i in inputs if (p := str(i.resolve())) not in known
        ]
        for path, versions in known.items():
            if Path(path).is_file():
                same = digest(Path(path)) in (each.sha256 for each in versions)
            else:
                same = all(each.replayed for each in versions)
            changed += [] if same else [path]
        return [*dict.fromkeys(changed)]

    def add_inputs(self, inputs: Iterable[Input]) -> None:
        known, before = self._inputs(), len(self._run["inputs"])
        for each in inputs:
            if each not in (versions := known[each.path]):
                versions.append(each)
                key = each.path if len(versions) == 1 else f"{each.path} ({len(versions)})"
                self._run["inputs"][key] = each._asdict()
        if "source_revision" not in self._run:
            self._run["source_revision"] = _revision_of([*map(Path, known)])
        if len(self._run["inputs"]) > before:
            self._write_run()

    def changed_inputs(self) -> list[str]:
        """Files of the whole run, of which it did not read one version that the evidence has."""
        return [
            path
            for path, versions in self._inputs().items()
            if not all(each.replayed for each in versions)
            and not all(each.sha256 and each.sha256 == versions[0].sha256 for each in versions)
        ]

    def _inputs(self) -> defaultdict[str, list[Input]]:
        by_path = defaultdict(list)
        for key, fields in self._run["inputs"].items():
            each = Input(**{"path": key} | fields)
            by_path[each.path].append(each)
        return by_path

    def _write_run(self) -> None:
        with writing(self.out):
            replace_files({self.out / RUN: json.dumps(self._run, indent=1)})

    def stamp(self, results: Results) -> None:
        """Gives them the run's start, duration so far and source revision."""
        self._run["duration_s"] = round(self._earlier_s + time.monotonic() - self._zero, 3)
        results.started, results.duration_s = self._run["started"], self._run["duration_s"]
        results.source_revision = self._run.get("source_revision")

    def _unseal(self) -> None:
        for name in (SIGNATURE, MANIFEST):
            (self.out / name).unlink(missing_ok=True)

    def save(self, results: Results) -> None:
        """While the run goes on. Plots wait for its end."""
        tests = [replace(t, judgement=replace(t.judgement, plots=[])) for t in results.tests]
        with writing(self.out):
            self._unseal()
            self.stamp(results)
            self._write_run()
            write_results(replace(results, tests=tests), self.out)

    def _stored(self, test: Outcome) -> Outcome:
        if test.files:
            return test
        return read_record(self.store, keep_test(self.store, test).files[0]).outcome

    def finish(self, results: Results, cut_off: bool = False) -> None:
        """The results are written as `verify` will read them back, so that it can compare them."""
        with writing(self.out):
            self._unseal()
        tests = [self._stored(test) for test in results.tests]
        self.stamp(results)
        self._run |= describe(replace(results, tests=tests))
        self._run |= {"cut_off": cut_off, "writer": writer_digest()}
        named = {self.out / name for test in tests for name in test.files}
        with writing(self.out):
            # Such as the record which said that a test, now resumed, had not run.
            for path in {path for kind in KINDS for path in self.store.files(kind)} - named:
                path.unlink()
            self._write_run()
            write_results(results_of(self._run, tests), self.out)
            lines = (f"{digest(self.out / name)}  {name}\n" for name in listed_files(self.out))
            replace_files({self.out / MANIFEST: "".join(lines)})


def keep_results(results: Results, out: Path, watch: FileWatch | None = None) -> list[str]:
    """For a command that has its results all at once. Returns lines for the terminal.

    `watch` saw the command read its inputs. One that has changed since makes the results invalid.
    """
    watch = watch or FileWatch()
    starts = (datetime.fromisoformat(test.started) for test in results.tests if test.started)
    folder = ResultFolder(out, min([watch.began, *map(datetime.timestamp, starts)]))
    with folder.claimed():
        said = folder.begin({})
        folder.add_inputs(keep_inputs_of(results, folder.store, watch))
        folder.stamp(results)
        for test in (test for test in results.tests if not test.started):  # it is the whole run
            test.started, test.duration_s = results.started, results.duration_s
        folder.finish(results)
    return said


def _revision_of(inputs: list[Path]) -> str | None:
    """The project is where the vehicle file or the sheet is, or else the working folder."""
    shipped = BUILT_IN_VEHICLES.resolve()
    first = next((path for path in inputs if path.suffix.lower() == ".toml"), None)
    if first is None or first.is_relative_to(shipped):
        return source_revision(Path())
    sources = [path for path in inputs if path.suffix.lower() in (".toml", ".py")]
    return source_revision(first.parent, [p for p in sources if "site-packages" not in p.parts])


def listed_files(out: Path) -> list[str]:
    """Those that the manifest must cover."""
    inside = (path for path in (out / EVIDENCE).rglob("[!.]*") if path.is_file())
    return [*NAMES, *sorted(path.relative_to(out).as_posix() for path in inside)]
