import numpy as np
import pytest
from pydantic import ValidationError

from ecuhil.packs.r139.declaration import BasDeclaration
from ecuhil.packs.r139.editions import SERIES_00
from ecuhil.packs.r139.judges import categories, margins
from tests.support.recordings.r139_traces import (
    A_T,
    F_T,
    broken,
    changed,
    reference,
    value_of,
    without,
)

ASSISTED = reference(ratio=0.4)
UNASSISTED = reference(ratio=1.0)


def declared(f_t=F_T, a_t=A_T, p_t=4000.0):
    return BasDeclaration(category="A", f_t_n=f_t, a_t_mps2=a_t, p_t_kpa=p_t)


@pytest.mark.parametrize("judge", [categories.category_a, categories.category_a_by_pressure])
@pytest.mark.parametrize(
    ("ratio", "verdict"),
    [(0.17, "fail"), (0.23, "pass"), (0.4, "pass"), (0.58, "pass"), (0.65, "fail"), (1.0, "fail")],
)
def test_the_force_ratio_decides(judge, ratio, verdict):
    judgement = judge(SERIES_00, reference(ratio=ratio), declared())
    assert judgement.verdict == verdict
    assert value_of(judgement, "force_ratio") == pytest.approx(ratio, abs=0.035)


def test_the_extrapolation_runs_through_the_declared_point():
    judgement = categories.category_a(SERIES_00, ASSISTED, declared(a_t=4.1))
    expected = F_T * value_of(judgement, "a_abs") / 4.1
    assert value_of(judgement, "f_abs_extrapolated") == pytest.approx(expected)
    assert value_of(judgement, "deceleration_at_f_t") == pytest.approx(A_T, abs=0.04)


def test_a_false_threshold_does_not_pass_a_car_without_assist():
    judgement = categories.category_a(SERIES_00, UNASSISTED, declared(f_t=240, a_t=4.0))
    assert 0.2 < value_of(judgement, "force_ratio") < 0.6
    assert judgement.verdict == "invalid"
    assert "deceleration_at_f_t" in broken(judgement)


def test_a_threshold_just_within_tolerance_does_not_pass_a_weak_assist():
    judgement = categories.category_a(SERIES_00, reference(ratio=0.68), declared(a_t=3.66))
    assert value_of(judgement, "force_ratio") < 0.6
    assert broken(judgement) == {"force_ratio_as_measured"}


def test_no_declaration_passes_a_car_without_assist():
    for f_t in range(60, 460, 30):
        for a_t in (3.5, 4.25, 5.0):
            assert (
                categories.category_a(SERIES_00, UNASSISTED, declared(f_t, a_t)).verdict != "pass"
            )
        for p_t in (2500, 4500):
            by_pressure = categories.category_a_by_pressure(
                SERIES_00, UNASSISTED, declared(f_t, p_t=p_t)
            )
            assert by_pressure.verdict != "pass"


@pytest.mark.parametrize("a_t", [3.4, 5.1])
def test_a_t_has_a_range(a_t):
    assert broken(categories.category_a(SERIES_00, UNASSISTED, declared(40 * a_t, a_t))) == {"a_t"}


def test_a_threshold_beyond_the_curve_is_invalid():
    judgement = categories.category_a(SERIES_00, ASSISTED, declared(f_t=900))
    assert "does not reach the declared F_T" in judgement.invalid[0]


def test_p_abs_is_the_pressure_at_which_cycling_starts():
    def higher_later(time, pressure):
        return pressure + 1500 * (time > 3.8)

    stops = [changed(stop, "front_pressure", higher_later) for stop in ASSISTED]
    judgement = categories.category_a_by_pressure(SERIES_00, stops, declared())
    assert value_of(judgement, "p_abs") == pytest.approx(9000, abs=60)
    assert value_of(judgement, "f_abs_extrapolated") == pytest.approx(360, abs=3)


@pytest.mark.parametrize("p_t", [2400, 4600])
def test_p_t_corresponds_to_a_range_of_deceleration(p_t):
    judgement = categories.category_a_by_pressure(
        SERIES_00, UNASSISTED, declared(f_t=p_t / 25, p_t=p_t)
    )
    assert broken(judgement) == {"deceleration_at_p_t"}


def test_a_false_p_t_is_invalid():
    judgement = categories.category_a_by_pressure(SERIES_00, UNASSISTED, declared(p_t=2700))
    assert 0.2 < value_of(judgement, "force_ratio") < 0.6
    assert "front_pressure_at_f_t" in broken(judgement)


def test_pressure_that_rises_on_after_the_tyres_give_does_not_pass_a_weak_assist():
    # Deceleration levels off at 7.5 m/s2, while pressure rises on to where ABS starts.
    stops = [
        changed(stop, "deceleration", lambda _, a: np.minimum(a, 7.5 + 0.01 * (a - 7.5)))
        for stop in reference(ratio=0.8, rise_s=2.4)
    ]
    judgement = categories.category_a_by_pressure(SERIES_00, stops, declared())
    assert 0.2 < value_of(judgement, "force_ratio") < 0.6
    assert value_of(judgement, "force_ratio_as_measured") == pytest.approx(0.8, abs=0.03)
    assert "force_ratio_as_measured" in broken(judgement)


def test_an_early_dip_in_pressure_is_not_abs():
    def dip(time, pressure):
        return pressure - 900 * ((time > 2.25) & (time < 2.3))

    stops = [changed(stop, "front_pressure", dip) for stop in reference(ratio=0.15)]
    assert "abs_onset" in broken(categories.category_a_by_pressure(SERIES_00, stops, declared()))


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("lacks the channel front_pressure", lambda stop: without(stop, "front_pressure")),
        (
            "no ABS cycling",
            lambda stop: changed(stop, "front_pressure", lambda _, p: np.maximum.accumulate(p)),
        ),
    ],
)
def test_the_option_needs_a_cycling_front_pressure(reason, spoil):
    judgement = categories.category_a_by_pressure(
        SERIES_00, [spoil(stop) for stop in ASSISTED], declared()
    )
    assert reason in judgement.invalid[0]


@pytest.mark.parametrize("judge", [categories.category_a, categories.category_a_by_pressure])
def test_without_a_threshold_there_is_no_verdict(judge):
    assert "not declared" in judge(SERIES_00, ASSISTED, BasDeclaration(category="B")).invalid[0]


@pytest.mark.parametrize(
    ("vehicle", "admitted"),
    [
        (("N1", 2501), True),
        (("N1", 2500), False),
        (("M1", 3000), False),
        (("M1", 3000, True), True),
    ],
)
def test_who_may_use_line_pressure(vehicle, admitted):
    assert (categories.pressure_option_refusal(SERIES_00, *vehicle) is None) == admitted


@pytest.mark.parametrize(
    "table",
    [
        {"category": "A", "f_t_n": 160},
        {"category": "A", "f_t_n": 160, "a_t_mps2": 0},
        {"category": "A", "f_t_n": 160, "a_t_mps2": 4, "pedal_speed_mm_s": 300},
        {"category": "B", "f_t_n": 160},
        {"category": "B", "pedal_speed_mm_s": 300},
    ],
)
def test_a_declaration_fits_its_category(table):
    with pytest.raises(ValidationError):
        BasDeclaration(**table)


@pytest.mark.parametrize("a_t", [A_T, None], ids=["deceleration", "pressure"])
@pytest.mark.parametrize(("ratio", "verdict"), [(0.4, "pass"), (0.56, "fail")])
def test_our_own_range_of_the_force_ratio_is_narrower(a_t, ratio, verdict):
    stops = reference(ratio=ratio)
    found = margins.force_ratio(SERIES_00, stops, declared(a_t=a_t), (0.3, 0.5), "extra")
    assert found.verdict == verdict
