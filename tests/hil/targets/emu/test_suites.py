"""The regulation suites on `emu`, with `sil` beside it: every tick's frames and lamps are equal."""

import pytest

from ecuhil.core.judgement import Verdict
from ecuhil.results.report.summary import reason
from ecuhil.targets import unit
from ecuhil.targets.emu.target import open_emu
from tests.support.emu.firmware_builds import whole_ecu
from tests.support.emu.images import FAMILIES, Twin
from tests.support.suites import run_suites

SHORT = "r139/lamp/fault or r140/just-above-20 or r141/lamp/bulb-check or stationary-42-laden"
WHOLE = [*(f"{suite} and not extra" for suite in ("r139", "r140", "r152", "r141")), "extra"]


@pytest.mark.parametrize("board", FAMILIES)
@pytest.mark.parametrize(
    "only",
    [pytest.param(SHORT, id="short"), *(pytest.param(k, marks=pytest.mark.long) for k in WHOLE)],
)
def test_they_pass_with_the_frames_of_sil(board, only, monkeypatch):
    seen = []

    def twin(name, ecu):
        made = Twin(target := open_emu(name, ecu), ecu)
        seen.append((made.tally, target.chip.counts))
        return made

    monkeypatch.setattr(unit, "generate", lambda *_: whole_ecu())
    monkeypatch.setattr("ecuhil.targets.emu.kind.open_emu", twin)
    tests = run_suites("m1-sedan", [f"emu:{board}"], 0, [], ["-k", only]).tests
    good = (Verdict.PASS, Verdict.NOT_APPLICABLE)
    assert {test.id: reason(test) for test in tests if test.verdict not in good} == {}
    passed = sum(test.verdict is Verdict.PASS for test in tests)
    ticks, sent = (sum(getattr(tally, n) for tally, _ in seen) for n in ("ticks", "frames"))
    worst = max(counts.worst_tick for _, counts in seen)
    print(f"\n{board} {only}: {passed} pass, {ticks:,} ticks, {sent:,} frames, worst {worst:,}")
    assert passed and sent
    assert worst <= 14_000
