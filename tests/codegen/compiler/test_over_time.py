"""Random filters, integrators and timers, run freely against their printed bounds."""

from collections import Counter

import pytest

from ecugen.compiler.analysis import drift, precision
from tests.codegen.compiler.oracles.free_run import Run, distances
from tests.support.system_tools import needs

pytestmark = needs("gcc")
BATCH = 25


def faults_in(folder, seeds):
    runs, faults, tally = [Run(folder, seed) for seed in seeds], [], Counter()
    for run, name, distance, share in distances(runs, folder):
        printed, where = run.printed[name], f"seed {run.seed}: {name}"
        tally.update([printed.kind], near_its_bound=share > 0.25)
        if share > 1:
            faults.append(f"{where} is beyond its bound, by {share:.3g} times")
        if distance > printed.resolution * (1 + run.hours * (printed.kind != "decays")):
            faults.append(f"{where} is {distance:.3g} from its source, with {printed}")
        if printed.kind == "decays" and printed.steady > printed.resolution:
            faults.append(f"{where} has a steady error above its resolution: {printed}")
    tally.update(programs=len(runs), steps=sum(run.loops.steps for run in runs))
    print(dict(tally))
    return faults, tally


def test_each_stays_within_its_printed_bound_and_its_resolution(tmp_path):
    faults, tally = faults_in(tmp_path, range(BATCH))
    assert not faults
    assert min(tally["decays"], tally["accumulates"], tally["near_its_bound"]) > BATCH / 2


def test_a_fine_filter_behind_coarse_ones_meets_its_resolution(tmp_path):
    assert not faults_in(tmp_path, [177])[0]


def test_a_filter_that_rises_and_falls_at_two_rates_turns_where_its_python_does(tmp_path):
    assert not faults_in(tmp_path, [64, 320, 923])[0]


@pytest.mark.long
@pytest.mark.parametrize("batch", range(1000 // BATCH))
def test_a_thousand_programs(batch, tmp_path):
    assert not faults_in(tmp_path, range((batch + 1) * BATCH, (batch + 2) * BATCH))[0]


def test_without_the_extra_precision_they_drift_away(tmp_path, monkeypatch):
    monkeypatch.setattr(precision, "overruns", lambda *_: {})
    monkeypatch.setattr(precision, "unmet_resolutions", lambda *_: ())
    faults, _ = faults_in(tmp_path, range(6))
    assert len({fault.partition(":")[0] for fault in faults if "from its source" in fault}) >= 5


def test_a_bound_that_is_too_small_is_found(tmp_path, monkeypatch):
    greatest = drift._greatest
    monkeypatch.setattr(drift, "_greatest", lambda parts: drift._scaled(greatest(parts), 0.6))
    assert any("beyond its bound" in fault for fault in faults_in(tmp_path, range(6))[0])
