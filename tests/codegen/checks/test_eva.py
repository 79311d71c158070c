from dataclasses import replace

import pytest

from ecugen.checks import eva
from ecugen.checks.checkers import NotCheckedError
from tests.codegen.checks.subjects import EXAMPLES, edited, subject
from tests.support.system_tools import needs

pytestmark = needs("frama-c")

# Each fault needs another of the driver's freedoms to show. After it: where, and the alarm.
PLANTED = {
    "a long diagnostic request": (
        ("ecu_isotp.c", "announced > ISOTP_REQUEST_BYTES", "announced > ISOTP_REQUEST_BYTES + 1u"),
        ("ecu_isotp.c", "out of bounds index"),
    ),
    "a frame's length": (
        ("ecu_can.c", "= frame->data[i];", "= frame->data[(frame->length == 255u) ? 8u : i];"),
        ("ecu_can.c", "out of bounds index"),
    ),
    "a frame's channel and ID": (
        (
            "ecu.c",
            "ecu_can_receive(&ecu->can, frame);",
            "ecu_can_receive(&ecu->can, frame);"
            " if (frame->channel == 200u && frame->id == 0xFFFFFFFFu) { ecu->turn /= 0u; }",
        ),
        ("ecu.c", "division by zero"),
    ),
    "a signal out of its range": (
        ("ecu_can.c", "raw > 30000u", "raw > 400000u"),
        ("sampler.c", "signed overflow. assert inputs->distance * 4"),
    ),
    "a day of ticks": (
        ("timer.c", "86400000 /* LONGEST_MS", "INT32_MAX /* LONGEST_MS"),
        ("timer.c", "signed overflow"),
    ),
    "a calibration at its limit": (
        ("sampler.c", "limit, calibration->parts", "limit, 9 - calibration->parts"),
        ("fixed_integers.h", "division by zero"),
    ),
    "a stored value": (
        ("ecu_record.c", "{0, 2, 128u, 1u,", "{0, 3, 128u, 1u,"),
        ("sampler.c", "out of bounds index"),
    ),
    "a short record": (
        ("ecu_record.c", "(length % ENTRY_BYTES) == WORD_BYTES", "length >= WORD_BYTES"),
        ("ecu_record.c", "out of bounds read"),
    ),
    "RAM that nothing has set": (
        ("ecu_can.c", "can->senders[i].page = 0u;", ""),
        ("ecu_can.c", "uninitialized"),
    ),
    "a sent frame that is not whole": (
        ("ecu.c", "frame->extended = true;", ""),
        ("driver.c", "uninitialized"),
    ),
    "a reported code": (
        ("ecu_uds.c", "code & ALL_CODES", "code"),
        ("ecu_uds.c", "signed downcast"),
    ),
}


def sampler_with(*edits):
    return replace(subject("sampler"), files=edited(subject("sampler").files, *edits))


@pytest.mark.parametrize("name", ["m1-sedan", "n1-van", "sampler", *EXAMPLES])
def test_no_calls_lead_to_a_run_time_error(name, tmp_path):
    analysis = eva.analyse(subject(name), tmp_path)
    assert analysis.complaints == []
    assert analysis.statements > 1000


@pytest.mark.parametrize(
    "faults",
    [
        pytest.param(PLANTED, id="all at once"),
        *(pytest.param([fault], id=fault, marks=pytest.mark.long) for fault in PLANTED),
    ],
)
def test_each_planted_fault_raises_its_alarm(faults, tmp_path):
    edits, expected = zip(*(PLANTED[fault] for fault in faults), strict=True)
    alarms = eva.analyse(sampler_with(*edits), tmp_path).alarms
    for file, words in expected:
        assert any(alarm.file == file and words in alarm.text for alarm in alarms), (file, words)


def test_code_that_the_analysis_misses_is_a_complaint(tmp_path):
    tick = "ecu_read_ignition(ecu, ignition);"
    stuck = ("ecu.c", tick, tick + " while (ecu->running) { }")
    uncalled = ("ecu.c", "bool ecu_has_time(", "void ecu_new(void)\n{\n}\n\nbool ecu_has_time(")
    analysis = eva.analyse(sampler_with(stuck, uncalled), tmp_path)
    assert analysis.alarms == []
    assert "sampler_step was never reached" in analysis.complaints
    assert "ecu_new was never reached" in analysis.complaints


def test_too_few_reached_statements_are_a_complaint():
    assert eva.Analysis([], [], statements=100, reached=89).complaints


@pytest.mark.parametrize(
    ("planted", "words"),
    [
        ("/*@ admit \\false; */", "annotation"),
        ("not C", "syntax error"),
        ("extern void unknown(void); unknown();", "Neither code nor specification"),
    ],
)
def test_code_that_is_taken_on_trust_or_not_read_is_no_pass(planted, words, tmp_path):
    edit = ("ecu.c", "ecu->running = true;", f"ecu->running = true; {planted}")
    with pytest.raises(NotCheckedError, match=words):
        eva.analyse(sampler_with(edit), tmp_path)
