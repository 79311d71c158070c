"""A second edition is one value. Chosen by its key, it moves judges, procedures and checks."""

import importlib
from dataclasses import fields, replace

import numpy as np
import pytest

from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecuhil.core.rules.edition import Edition
from ecuhil.core.rules.registry import load_declared, packs
from ecuhil.packs.r141.editions import SERIES_00 as R141
from ecuhil.recordings.track.sheet import evaluate
from tests.support.recordings import r139_traces, r140_traces
from tests.support.suites import run_suites

CHOSEN = 'edition = "next"\n'


@pytest.fixture
def add_edition(monkeypatch):
    """As if the pack's editions.py had one more value in EDITIONS."""

    def add(name, **figures):
        pack = packs()[name]  # loaded before the patch, which it would otherwise keep
        module = importlib.import_module(f"ecuhil.packs.{name}.editions")
        editions = (*module.EDITIONS, replace(module.SERIES_00, key="next", **figures))
        monkeypatch.setattr(module, "EDITIONS", editions)
        monkeypatch.setitem(packs(), name, replace(pack, editions=editions))

    return add


def sedan(folder, name, lines, dropped=""):
    """Its file, with these lines in the pack's table."""
    table = f"[declared.{packs()[name].table}]\n"
    text = load_vehicle("m1-sedan").path.read_text(encoding="utf-8").replace(dropped, "")
    (folder / "car.toml").write_text(text.replace(table, table + lines), encoding="utf-8")
    return folder / "car.toml"


def on_the_bench(vehicle, test_id):
    (test,) = run_suites(str(vehicle), ["sil"], 0, [], ["-k", test_id]).tests
    return test


def failed_clauses(test):
    assert test.verdict == "fail"
    return {each.clause for each in test.judgement.measurements if each.verdict == "fail"}


@pytest.mark.parametrize(
    ("test_id", "stricter", "clause"),
    [
        ("r139/category-b", {"least_a_bas_share": 1.1}, "R139 9.3"),
        ("r140/sine-with-dwell/left", {"displacement_m": 4.0}, "R140 7.3"),
        (
            "r141/malfunction/dead-sensor",
            {"malfunction": replace(R141.malfunction, within_s=420.0)},
            "R141 5.4",
        ),
    ],
)
def test_a_stricter_limit_fails_on_the_bench(tmp_path, add_edition, test_id, stricter, clause):
    name = test_id.partition("/")[0]
    add_edition(name, **stricter)
    assert on_the_bench(sedan(tmp_path, name, ""), test_id).verdict == "pass"
    assert failed_clauses(on_the_bench(sedan(tmp_path, name, CHOSEN), test_id)) == {clause}


@pytest.mark.parametrize(
    ("test_id", "figures", "measured"),
    [
        ("r139/category-b", {"start_speed_kmh": (108.0, 112.0)}, {"start_speed": 110}),
        (
            "r140/sine-with-dwell/left",
            {"speed_kmh": (68.0, 72.0), "dwell_s": 0.3, "step_a": 3.0},
            {"start_speed": 70, "reversal_to_cos": 0.5 / 0.7 + 0.3},
        ),
        (
            "r141/puncture/rl",
            {"learning_mean_kmh": (72.0, 78.0), "measured_within_s": 60.0, "soak_s": 600.0},
            {"learning_mean_speed": 75, "measured_after": 24, "soak": 600},
        ),
    ],
)
def test_the_robot_keeps_an_editions_conditions(tmp_path, add_edition, test_id, figures, measured):
    name = test_id.partition("/")[0]
    add_edition(name, **figures)
    test = on_the_bench(sedan(tmp_path, name, CHOSEN), test_id)
    found = {each.name.partition("[")[0]: each.value for each in test.judgement.measurements}
    assert test.verdict == "pass"
    assert {name: found[name] for name in measured} == pytest.approx(measured, rel=0.04)


def from_a_sheet(folder, procedure, runs, declared):
    text = f'procedure = "{procedure}"\n'
    for key, traces in runs.items():
        text += f"{key} = {[f'{trace.name}.csv' for trace in traces]}\n"
        for trace in traces:
            table = np.array([trace.time, *(each.samples for each in trace.channels.values())]).T
            header = ";".join(["time [s]", *(f"{n} [{c.unit}]" for n, c in trace.channels.items())])
            np.savetxt(folder / f"{trace.name}.csv", table, "%.3f", ";", header=header, comments="")
    (folder / "sheet.toml").write_text(f"{text}[declared]\n{declared}", encoding="utf-8")
    return evaluate(folder / "sheet.toml").tests[0]


@pytest.mark.parametrize(
    ("procedure", "runs", "declared", "stricter", "clause"),
    [
        (
            "r139/category-a",
            {"reference_runs": r139_traces.reference(ratio=0.4)},
            "f_t_n = 160\na_t_mps2 = 4.0\n",
            {"force_ratio": (0.2, 0.3)},
            "R139 8.3",
        ),
        (
            "r140/sine-with-dwell",
            {"runs": [r140_traces.swerve(early=30)]},
            "a_deg = 30\namplitude_deg = 180\nmax_mass_kg = 2000\n",
            {"early_ratio_percent": 25.0},
            "R140 7.1",
        ),
    ],
    ids=["r139", "r140"],
)
def test_a_stricter_limit_fails_a_sheet(
    tmp_path, add_edition, procedure, runs, declared, stricter, clause
):
    add_edition(procedure.partition("/")[0], **stricter)
    assert from_a_sheet(tmp_path, procedure, runs, declared).verdict == "pass"
    assert failed_clauses(from_a_sheet(tmp_path, procedure, runs, declared + CHOSEN)) == {clause}


@pytest.mark.parametrize(
    ("name", "figures", "message"),
    [
        ("r139", {"hold_delay_s": 0.03}, "declared.bas.pedal_interval_ms: .* by 30 ms"),
        ("r140", {"longest_self_test_s": 2.0}, "declared.esc.self_test_s: .* at most 2 s"),
    ],
)
def test_a_declaration_is_checked_by_its_edition(tmp_path, add_edition, name, figures, message):
    add_edition(name, **figures)
    load_declared(load_vehicle(sedan(tmp_path, name, "")))
    with pytest.raises(InputError, match=message):
        load_declared(load_vehicle(sedan(tmp_path, name, CHOSEN)))


@pytest.mark.parametrize(("lines", "seconds"), [("", 120), (CHOSEN, 60)])
def test_an_undeclared_self_test_is_the_editions_longest(tmp_path, add_edition, lines, seconds):
    add_edition("r140", longest_self_test_s=60.0)
    vehicle = load_vehicle(sedan(tmp_path, "r140", lines, dropped="self_test_s = 2.2\n"))
    assert load_declared(vehicle).esc.self_test_s == seconds


@pytest.mark.parametrize("name", ["r139", "r140", "r141"])
def test_an_unknown_edition_is_named(tmp_path, name):
    with pytest.raises(InputError, match=r'\.edition: R1\d\d has no edition "next"'):
        load_declared(load_vehicle(sedan(tmp_path, name, CHOSEN)))


@pytest.mark.parametrize("name", ["r139", "r140", "r141"])
def test_every_figure_of_an_edition_is_read(name):
    pack = packs()[name]
    source = "".join(path.read_text("utf-8") for path in pack.suite.parent.rglob("*.py"))
    figures = {each.name for each in fields(pack.editions[0])} - {e.name for e in fields(Edition)}
    assert figures and [figure for figure in figures if f".{figure}" not in source] == []
