"""The report in headless Chromium."""

import json
import os
import socket
import subprocess

from tests.support.suites import run_suites
from tests.support.system_tools import needs

pytestmark = needs("chromium")
FLAGS = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND",  # nothing leaves the machine, whatever is asked for
    "--enable-logging=stderr",
)


def opened(page, folder):
    """The document, the console's messages, and the addresses that the page asked for."""
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    own = [f"--user-data-dir={folder / 'profile'}", f"--log-net-log={folder / 'net.json'}"]
    command = ["chromium", *FLAGS, *as_root, *own, "--dump-dom", page.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=300, check=True)
    lines = (folder / "net.json").read_text(encoding="utf-8").splitlines()
    events = [json.JSONDecoder().raw_decode(line)[0] for line in lines if '"initiator"' in line]
    # The browser's own requests have no origin.
    asked = {e["params"]["url"] for e in events if e["params"]["initiator"] != "not an origin"}
    return done.stdout, [line for line in done.stderr.splitlines() if ":CONSOLE" in line], asked


def test_it_opens_with_no_console_message_and_no_request(tmp_path):
    chosen = "r139/category-b or car-to-car/stationary-20-unladen"
    run_suites("m1-sedan", ["sil"], 0, ["bas.enabled=false"], ["-k", chosen], tmp_path / "out")
    report = tmp_path / "out" / "report.html"
    document, console, asked = opened(report, tmp_path)
    assert "What did not pass" in document and document.count("<svg") > 4
    assert (console, asked) == ([], set())

    with socket.create_server(("127.0.0.1", 0)) as ours:
        address = f"http://127.0.0.1:{ours.getsockname()[1]}/planted.png"
        with report.open("a", encoding="utf-8") as file:
            file.write(f'<img src="{address}"><svg><path d="M1 nan"/></svg>')
        _, console, asked = opened(report, tmp_path)
    assert console and asked == {address}
