"""The three files of results."""

from importlib.metadata import version
from pathlib import Path

from ecugen.files.atomic_write import replace_files, writing
from ecuhil.core.results import Results
from ecuhil.results.report.junit import junit_xml
from ecuhil.results.report.page import report_html
from ecuhil.results.report.results_json import results_json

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
    with writing(out):
        replace_files(texts)
    return report
