"""docs/api.md and the code agree on what is public."""

import importlib
import inspect
import re

import pytest

import ecugen
import ecuhil
from ecuhil.core.results import Outcome
from ecuhil.recordings.replay.run import replay_log
from ecuhil.runner.run import Runner
from ecuhil.targets import target
from tests.manual.manual_pages import BLOCKS, PAGES, prose
from tests.support.shared_files import ROOT

# Members with no underscore that are for the harness itself.
INTERNAL = {
    "bench": {"has", "require_fault", "require_healthy"},
    "bench.expect()": {"lit_beforehand"},
    "bench.faults": {"end_override", "span"},
    "bench.traffic": {"own_width_m", "start", "actions_begun"},
    "bench.tyres": {"why_not", "rated_kmh", "sensor_errors", "fit_sensors"},
}


def rows():
    """Each holder, as the page writes it, with its names and their parameters."""
    listed = {}
    for holders, names in re.findall(r"^\| (.+) \| (.*`.+) \|$", prose(ROOT / "docs/api.md"), re.M):
        holders = re.sub(r"\[(`.*`|\w+)\]\(.*\)", r"\1", holders)
        for holder in re.findall("`(.+?)`", holders) or [holders]:
            listed.setdefault(holder, {}).update(re.findall(r"`([\w-]+)(\(.*?\))?`", names))
    return listed


API = rows()


def takes(function, written):
    """Further parameters may follow, if a caller need not give them."""
    listed = re.findall(r"\w+", written)
    real = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    by_position = [each.name for each in real if each.kind is not each.KEYWORD_ONLY]
    needed = {each.name for each in real if each.default is each.empty}
    in_order = all(one == other for one, other in zip(listed, by_position, strict=False))
    return in_order and needed <= set(listed) <= {each.name for each in real}


def test_every_name_exists_with_its_parameters(bench, compiled, replay, readers_folder):
    bench.ignition_on()
    (lamp := bench.expect("bas_lamp")).bulb_check()
    with bench.record("any", ["speed"], rate_hz=10) as recording:
        bench.faults.inject("wheel_speed", "silent")
        bench.wait(1)
    replayed = replay("drive.log")
    holders = {
        "Pack": importlib.import_module("ecuhil.packs").Pack,
        **{name: importlib.import_module(name) for name in API if name.startswith("ecu")},
        **{name: getattr(bench, name[6:]) for name in API if re.fullmatch(r"bench\.\w+", name)},
        "bench": bench,
        "SimulatedKind": target.SimulatedKind,
        "VirtualEcu": target.VirtualEcu,
        "Unit": (unit := bench._run.unit),
        "Unit.bus": unit.bus,
        "Runner": Runner,
        "run()": Outcome("any", ecuhil.Judgement()),
        "Lamp": ecugen.Lamp(),
        "Timer": ecugen.Timer(),
        "Judgement": ecuhil.Judgement,
        "Measurement": ecuhil.Measurement,
        "compiled()": compiled("tpms"),
        "replay()": replayed,
        "replay().events[0]": replayed.events[0],
        "bench.expect()": lamp,
        "bench.record()": recording,
        "bench.record().trace": recording.trace,
        "bench.traffic.add()": bench.traffic.add("car", ahead_m=50),
        "bench.diagnostics.fault_codes()[code]": bench.diagnostics.fault_codes()[0x510100],
    }
    assert set(holders) == {name for name in API if not name.startswith("pytest's")}
    for written, holder in holders.items():
        for name, parameters in API[written].items():
            member = getattr(holder, name)
            assert not parameters or takes(member, parameters), f"{written}: {name}"
        if re.fullmatch(r"bench(\.(?!declared)\w+)?|bench\.expect\(\)", written):
            offered = {
                name for name in vars(type(inspect.unwrap(holder))) if not name.startswith("_")
            }
            assert offered - set(API[written]) == INTERNAL.get(written, set()), written


@pytest.mark.parametrize("package", [ecugen, ecuhil], ids=lambda package: package.__name__)
def test_a_package_exports_what_the_page_names(package):
    assert set(package.__all__) == set(API[package.__name__])


def test_the_plugin_has_what_the_page_names(capsys):
    pytest.main(["--help"])
    options = set(re.findall(r"^  (--ecu-[\w-]+)", capsys.readouterr().out, re.MULTILINE))
    assert options == set(API["pytest's options"])
    # The fixture hands its arguments on.
    assert takes(replay_log, API["pytest's fixtures"]["replay"])


def test_the_manual_and_the_starter_use_only_what_is_public():
    texts = [page.read_text(encoding="utf-8") for page in PAGES]
    starter = [*ROOT.glob("examples/project/*.py"), *ROOT.glob("examples/test_*.py")]
    starter += [*ROOT.glob("examples/indirect-tpms/*.py"), *ROOT.glob("examples/generated/*.py")]
    code = [path.read_text(encoding="utf-8") for path in starter]
    for module, names in re.findall(
        r"^from (ecu[\w.]+) import (.+)", "\n".join(code + [b.text for b in BLOCKS]), re.MULTILINE
    ):
        assert set(names.split(", ")) <= set(API[module])
    for part, member in re.findall(r"(?<![\w.])bench\.(\w+)(?:\.(\w+))?", "\n".join(texts + code)):
        if part != "py":
            assert part in API["bench"]
            assert not member or member in API[f"bench.{part}"]
