"""The diagnostic server in sil, with udsoncan as the client and with raw frames."""

import random
import re

import pytest
from udsoncan.exceptions import NegativeResponseException

from ecugen.ecu.emit.fault_codes import code_text
from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.functions.common import codes
from ecuhil.plant.commands.diagnostics import CodeStatus, Diagnostics
from ecuhil.targets.sil.target import SilTarget
from ecuhil.targets.target import TargetError
from tests.support.plant_rig import started

WHEEL, PEDAL = codes.WHEEL_SPEED.code, codes.PEDAL_TRAVEL.code


@pytest.fixture(scope="module")
def ecu():
    return generate(load_vehicle())


@pytest.fixture
def car(ecu):
    simulation = started(bus=ecu.bus, target=SilTarget(ecu))
    simulation.run(0.5)
    return simulation


@pytest.fixture
def uds(car):
    return Diagnostics(car.tester, car.run)


def exchange(car, *frames, seconds=0.1):
    """Raw frames in hex, to and from the ECU."""
    for frame in frames:
        car.tester.send(bytes.fromhex(frame))
    car.run(seconds)
    return [data.hex(" ") for data in iter(car.tester.receive, None)]


def test_it_answers_tester_present_the_default_session_and_its_identity(uds, ecu):
    assert uds.client.tester_present().positive
    assert uds.client.change_session(1).service_data.p2_server_max == 0.05
    assert uds.identity() == ecu.identity


def test_the_identity_follows_code_and_calibration(ecu, tmp_path):
    code, calibration = ecu.identity.split("-")
    tuned = generate(load_vehicle(), ["bas.trigger_speed=361"]).identity.split("-")
    assert tuned[0] == code and tuned[1] != calibration
    vehicle = load_vehicle()
    reference = vehicle.map.read_text().replace("0x748", "0x749")
    dbc = vehicle.map.with_suffix(".dbc")
    (tmp_path / dbc.name).write_bytes(dbc.read_bytes())
    (tmp_path / "map.toml").write_text(reference)
    (tmp_path / "car.toml").write_text('map = "map.toml"\n' + vehicle.path.read_text())
    moved = generate(load_vehicle(tmp_path / "car.toml")).identity.split("-")
    assert moved[0] != code and moved[1] == calibration


def test_a_code_is_present_then_stored_over_power_off_until_it_is_cleared(car, uds):
    assert uds.fault_codes() == {}
    car.faults.inject("pedal_travel", "invalid")
    car.run(0.5)
    assert uds.fault_codes() == {PEDAL: CodeStatus(present=True, stored=True)}
    assert uds.client.get_number_of_dtc_by_status_mask(1).service_data.dtc_count == 1
    uds.clear_fault_codes()
    car.run(0.1)
    car.faults.repair()
    car.power(False)
    car.power(True)
    car.run(0.5)
    assert uds.fault_codes() == {PEDAL: CodeStatus(present=False, stored=True)}
    assert uds.client.get_number_of_dtc_by_status_mask(1).service_data.dtc_count == 0
    uds.clear_fault_codes()
    assert uds.fault_codes() == {}


def test_it_lists_every_code_that_it_can_set(uds, ecu):
    listed = uds.client.get_supported_dtc().service_data.dtcs
    assert [dtc.id for dtc in listed] == [code.number for code in ecu.codes]
    assert code_text(WHEEL) == "C1101-00"


def test_a_reset_restarts_it_at_rest_and_is_refused_on_the_move(car, uds):
    car.run(3)
    assert not car.value("bas_lamp")
    uds.reset()
    assert car.value("bas_lamp")
    car.driver.reach_speed(10)
    with pytest.raises(TargetError, match="VehicleSpeedTooHigh"):
        uds.reset()
    assert not car.value("bas_lamp")


def test_without_ignition_there_is_no_answer(car, uds):
    car.ignition = False
    car.run(0.1)
    with pytest.raises(TargetError, match="did not answer"):
        uds.identity()


def test_an_unknown_identifier_is_refused(uds):
    uds.client.config["data_identifiers"][0xF190] = "B"
    with pytest.raises(NegativeResponseException, match="RequestOutOfRange"):
        uds.client.read_data_by_identifier(0xF190)


@pytest.mark.parametrize(
    ("request_frame", "answer"),
    [
        ("02 3e 00", "02 7e 00"),
        ("02 3e 80", None),
        ("02 3e 81", "03 7f 3e 12"),
        ("03 3e 00 00", "03 7f 3e 13"),
        ("01 3e", "03 7f 3e 13"),
        ("02 27 01", "03 7f 27 11"),
        ("02 10 02", "03 7f 10 12"),
        ("02 19 02", "03 7f 19 13"),
        ("03 19 04 00", "03 7f 19 12"),
        ("04 14 51 01 00", "03 7f 14 31"),
        ("02 22 f1", "03 7f 22 13"),
        ("00 3e 00", None),
        ("05 3e 00", None),
        ("21 3e 00", None),
        ("30 00 00", None),
        ("42 3e 00", None),
        ("", None),
        ("10 02 3e 00 00 00 00 00", None),
        ("10 09 22 f1 95", None),
        ("1f ff 22 f1 95 00 00 00", "32 00 00"),
        ("10 00 00 00 20 00 22 f1", "32 00 00"),
    ],
)
def test_single_frames(car, request_frame, answer):
    padded = [answer + " cc" * (8 - len(answer.split()))] if answer else []
    assert exchange(car, request_frame) == padded


LONG_REQUEST = "10 09 22 00 01 00 02 00", "21 03 f1 95"


def test_a_long_request_needs_its_frames_in_order_and_in_time(car):
    first, rest = LONG_REQUEST
    assert exchange(car, first)[0].startswith("30 00 00")
    assert exchange(car, rest)[0].startswith("10 18 62 f1 95")
    exchange(car, first)
    assert exchange(car, "22 03 f1 95", rest) == []
    exchange(car, first, seconds=1.1)
    assert exchange(car, rest) == []


def test_a_long_response_keeps_to_the_flow_control(car):
    exchange(car, "02 19 0a")
    assert exchange(car, "31 00 00", seconds=0.9) == []
    assert [frame[:2] for frame in exchange(car, "30 02 00")] == ["21", "22"]
    assert [frame[:2] for frame in exchange(car, "30 00 28")] == ["23", "24"]
    assert exchange(car, "02 3e 00") == ["02 7e 00 cc cc cc cc cc"]
    exchange(car, "02 19 0a")
    assert exchange(car, "32 00 00", "30 00 00") == []


def test_a_response_that_does_not_fit_is_refused(uds):
    uds.client.config["data_identifiers"][0xF195] = "21s"
    with pytest.raises(NegativeResponseException, match="ResponseTooLong"):
        uds.client.read_data_by_identifier([0xF195] * 15)


def test_random_frames_leave_it_working(car, uds, ecu):
    rng = random.Random(0)
    car.driver.reach_speed(10)
    for _ in range(600):
        head = rng.choice(["0", "10", "2", "30", ""])
        frame = (head + rng.randbytes(8).hex())[: 2 * rng.choice([8, 8, rng.randrange(9)])]
        for answer in exchange(car, frame, seconds=0.004):
            assert re.match("[0-3]", answer)
    assert uds.identity() == ecu.identity and uds.fault_codes() == {} and not car.unheard(0)
