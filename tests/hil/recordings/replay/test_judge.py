"""Events against expectations, and the expect file."""

import pytest

from ecugen.errors import InputError
from ecuhil.analysis.expected_events import Expected, load_expected
from ecuhil.analysis.replay_events import Behaviour, judge_replay
from ecuhil.core.trace import Waveform

BULB_CHECK_S, END_S = 2.2, 60.0


def judge(*expected, lamp=(0, 2), flag=(), end=END_S, whole=None, declared=BULB_CHECK_S):
    waveforms = {"lamp": Waveform(0, end, False, lamp), "flag": Waveform(0, end, False, flag)}
    wanted = [Expected(signal=s, value=v, from_s=a, to_s=b) for s, v, a, b in expected]
    return judge_replay(Behaviour(waveforms, ["lamp"], end, {}, whole), wanted, declared)


@pytest.mark.parametrize(
    ("expected", "seen", "verdict"),
    [
        ([], {}, "pass"),
        ([], {"lamp": (0, 2.2)}, "pass"),
        ([], {"lamp": (0, 2.202)}, "fail"),
        ([], {"lamp": (0,)}, "fail"),
        ([], {"lamp": (0, 2, 30, 30.002)}, "fail"),
        ([], {"flag": (1, 1.5)}, "fail"),  # the bulb check excuses only lamps
        ([], {"end": 2.2}, "invalid"),
        ([("flag", 1, 10, 11)], {"flag": (10,)}, "pass"),
        ([("flag", 1, 10, 11)], {"flag": (11,)}, "pass"),
        ([("flag", 1, 10, 11)], {"flag": (9.998,)}, "fail"),
        ([("flag", 1, 10, 11)], {"flag": (11.002,)}, "fail"),
        ([("flag", 1, 10, 11)], {"flag": (10, 10.5)}, "fail"),
        ([("flag", 0, 10, 11)], {"flag": (10,)}, "fail"),
        ([("lamp", 1, 10, 11)], {"flag": (10,)}, "fail"),
        ([("flag", 1, 10, 11)] * 2, {"flag": (10,)}, "fail"),
        ([("flag", 1, 10, 11), ("flag", 0, 10, 11)], {"flag": (10, 10.1, 10.2, 10.3)}, "fail"),
        ([("flag", 1, 0, 9), ("flag", 1, 2, 4), ("flag", 0, 0, 9)], {"flag": (3, 5, 7)}, "pass"),
        ([("lamp", 1, 0, 60)], {}, "fail"),  # the bulb check is no warning
        ([("lamp", 1, 0, 60)], {"lamp": (0,)}, "pass"),
        ([("lamp", 1, 0, 60)], {"lamp": (0, 2, 30)}, "pass"),
        ([("lamp", 1, 0, 3), ("lamp", 0, 5, 6)], {"lamp": (0, 5.5)}, "pass"),
        ([("flag", 1, 61, 62)], {}, "invalid"),
        ([("flag", 1, 61, 62)], {"flag": (10, 11)}, "fail"),
        ([("flag", 1, 59, 61)], {}, "invalid"),
        ([("flag", 1, 59, 60)], {}, "fail"),
        ([("flag", 1, 59, 61)], {"flag": (59.5,)}, "pass"),
        ([("flag", 1, 59, 61)], {"lamp": (0, 2, 30)}, "fail"),
        ([("flag", 1, 59, 61), ("flag", 0, 59, 62)], {"flag": (59.5,)}, "invalid"),
        ([("absent", 0, 0, 60)], {}, "invalid"),
        # A long declared bulb check hides nothing.
        ([], {"declared": 59}, "pass"),
        ([], {"declared": 59, "lamp": (1.6, 3.6)}, "pass"),
        ([], {"declared": 59, "lamp": (0, 2, 5, 6)}, "fail"),
        ([], {"declared": 59, "lamp": (0, 2, 5, 6), "end": 10}, "fail"),
        ([], {"declared": 59, "lamp": (30, 31)}, "fail"),
        ([], {"lamp": (0, 1, 1.5, 2)}, "pass"),  # it blinks
        ([], {"lamp": (0, 1.2, 1.5, 2)}, "pass"),
        ([], {"declared": 10, "lamp": (0, 2, 2.5, 7.4)}, "pass"),
        ([], {"declared": 10, "lamp": (0, 2, 2.5, 7.6)}, "fail"),
        ([], {"declared": 10, "lamp": (0, 0.8, 1.2, 9)}, "fail"),
        ([("lamp", 1, 5, 5)], {"declared": 59, "lamp": (0, 2, 5)}, "pass"),
        ([("lamp", 1, 58, 60)], {"declared": 59, "lamp": (0, 2, 5)}, "fail"),
        ([("lamp", 1, 0, 3)], {"lamp": (0,), "end": 2}, "invalid"),
        # The log is cut off or damaged.
        ([], {"whole": 60}, "invalid"),
        ([], {"whole": 30, "flag": (10, 11)}, "fail"),
        ([], {"whole": 30, "flag": (40, 41)}, "invalid"),
        ([("flag", 1, 10, 30)], {"whole": 30, "flag": (10,)}, "pass"),
        ([("flag", 1, 10, 30)], {"whole": 30}, "fail"),
        ([("flag", 1, 10, 31)], {"whole": 30, "flag": (10,)}, "invalid"),
        ([("flag", 1, 10, 31)], {"whole": 30}, "invalid"),
        ([("flag", 1, 70, 80)], {"whole": 60}, "invalid"),
        ([("flag", 1, 10, 11)], {"whole": 30, "flag": (10, 40)}, "invalid"),
        ([("flag", 1, 0, 1)], {"whole": 1.5, "flag": (1,)}, "invalid"),
    ],
)  # fmt: skip
def test_verdict(expected, seen, verdict):
    assert judge(*expected, **seen).verdict == verdict


def test_an_ecu_without_lamp_or_flag_is_not_quiet():
    assert judge_replay(Behaviour({}, [], END_S), [], BULB_CHECK_S).verdict == "invalid"


def test_every_unexpected_event_is_counted_and_the_first_are_listed():
    judgement = judge(flag=tuple(range(10, 40)))
    assert judgement.measurements[-1].value == 30
    assert judgement.failures[0] == "Not expected: flag went on at 10.000 s."
    assert len(judgement.failures) < 30


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("bas_active", "bas_activ", r"events\.0\.signal.*Did you mean 'bas_active'"),
        ("from_s", "from", "unknown key 'from'. Did you mean 'from_s'"),
        ("[[events]]", "[[event]]", "Did you mean 'events'"),
        ("to_s = 3", "to_s = 1", "to_s lies before from_s"),
        ("to_s = 3", "", r"events\.0\.to_s: this key is missing"),
        ("to_s = 3", "to_s = nan", r"events\.0\.to_s"),
        ("to_s = 3", "to_s = inf", r"events\.0\.to_s"),
        ("from_s = 2", "from_s = nan", r"events\.0\.from_s"),
        ("value = 1", "value = 2", r"events\.0\.value"),
    ],
)
def test_a_flawed_expect_file_is_refused(tmp_path, old, new, message):
    path = tmp_path / "expect.toml"
    text = '[[events]]\nsignal = "bas_active"\nvalue = 1\nfrom_s = 2\nto_s = 3\n'
    path.write_text(text.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_expected(path, ["bas_active"])


def test_an_expect_file_must_say_that_it_expects_nothing(tmp_path):
    path = tmp_path / "expect.toml"
    path.write_text("")
    with pytest.raises(InputError, match="events: this key is missing"):
        load_expected(path, [])
    path.write_text("events = []")
    assert load_expected(path, []) == ()


@pytest.mark.parametrize(
    ("flag", "demand", "unflagged_at"),
    [
        ((10, 12), (10, 12), None),
        ((10, 12), (9.9, 12.1), None),
        ((10, 11, 11.1, 12), (10, 12), None),
        ((10,), (10,), None),
        ((), (10, 10.002), 10),
        ((10, 12), (9, 12), 9),
        ((10, 12), (10,), 12.2),
        ((10, 12), (10, 12, 30, 31), 30),
    ],
)
def test_a_demand_needs_a_flag(flag, demand, unflagged_at):
    lamp, flagged, braking = (Waveform(0, END_S, False, edges) for edges in ((0, 2), flag, demand))
    behaviour = Behaviour({"lamp": lamp, "flag": flagged}, ["lamp"], END_S, {"braking": braking})
    wanted = [
        Expected(signal="flag", value=1 - n % 2, from_s=t, to_s=t) for n, t in enumerate(flag)
    ]
    failures = judge_replay(behaviour, wanted, BULB_CHECK_S).failures
    assert failures == (
        [f"Not expected: braking with no flag on, at {unflagged_at:.3f} s."] if unflagged_at else []
    )
