"""The three files of results."""

import os
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from ecugen.errors import InputError
from ecuhil.report.junit import junit_xml
from ecuhil.report.page import report_html
from ecuhil.report.results_json import results_json
from ecuhil.results import Results

REPORT = "report.html"
NAMES = (REPORT, "junit.xml", "results.json")


def write_results(results: Results, out: Path) -> Path:
    """Returns the report's path. No file is replaced until all three are written in full."""
    tool = version("ecuproof")
    report, junit, json = (out / name for name in NAMES)
    texts = {
        report: report_html(results, tool),
        junit: junit_xml(results),
        json: results_json(results, tool),
    }
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}") for path in texts}
    try:
        out.mkdir(parents=True, exist_ok=True)
        for path, draft in drafts.items():
            draft.write_text(texts[path], encoding="utf-8", newline="\n")
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{out}: the results cannot be written here: {error.strerror}. "
            "Choose another folder with --out."
        ) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()
    return report
