"""A user's function asks the arbiter for braking or less torque, or replaces it."""

from dataclasses import replace

import pytest

from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from tests.support.small_ecus import Running, build, function, number, reader

BRAKING, SHARE = number(0, 20, "m/s2", 0.1), number(0, 100, "%", 1)
DEMAND, REDUCTION = "arbiter.outputs.brake_demand", "arbiter.outputs.torque_reduction"
HOLD = function("hold", "a: Byte", f"hold_demand: {BRAKING} = 0", "outputs.hold_demand = inputs.a")
LIMIT = function(
    "limit",
    f"hold_demand: {BRAKING}",
    f"limited: {BRAKING} = 0",
    "outputs.limited = min(inputs.hold_demand, 2.0)",
)


def own_arbiter(inputs, body="outputs.brake_demand = 1.0"):
    return function("arbiter", inputs, f"brake_demand: {BRAKING} = 0", body)


def test_the_greatest_request_wins_in_the_same_tick(tmp_path):
    outputs = f"dock_demand: {number(0, 1, 'g', 0.001)} = 0; dock_torque_reduction: {SHARE} = 0"
    body = "outputs.dock_demand = inputs.b / 100\noutputs.dock_torque_reduction = inputs.b"
    ecu = Running(
        build(tmp_path, {"hold": HOLD, "dock": function("dock", "b: Byte", outputs, body)})
    )
    for a, b, wanted in [(3, 0, 3), (3, 50, 4.9), (9, 50, 9), (19, 1, 16), (0, 0, 0)]:
        assert ecu.tick(A=a, B=b)[DEMAND] == pytest.approx(wanted, abs=0.01)
        assert ecu[REDUCTION] == b
    assert "the greatest of hold_demand, dock_demand" in ecu.ecu.documents["system-description.md"]


def test_it_brakes_beside_the_built_in_functions_unless_it_is_disabled(tmp_path):
    source = HOLD.replace("a: Byte", "reverse: bool").replace("inputs.a", "3.0")
    (tmp_path / "hold.py").write_text(source)
    vehicle = replace(load_vehicle(), functions=(tmp_path / "hold.py",))
    for overrides, wanted in [([], 3), (["hold.enabled=false"], 0)]:
        ecu = Running(generate(vehicle, overrides)).tick()
        assert (ecu[DEMAND], ecu[REDUCTION]) == (wanted, 0)


@pytest.mark.parametrize(
    ("name", "entry", "taker"),
    [
        ("hold_demand", '"OUT.V"', {}),
        ("hold_demand", '"none"', {}),
        ("hold_demand", "", {"limit": LIMIT, "last": reader("last", f"limited: {BRAKING}")}),
        ("other_demand", '"OUT.V"', {}),
    ],
)
def test_an_output_that_goes_elsewhere_does_not_brake(name, entry, taker, tmp_path):
    files = {"hold": HOLD.replace("hold_demand", name), "dock": HOLD.replace("hold", "dock")}
    files["dock"] = files["dock"].replace("inputs.a", "1.0")
    ecu = build(tmp_path, files | taker, f"[outputs]\n{name} = {entry}" if entry else "")
    assert Running(ecu).tick(A=9)[DEMAND] == 1
    said = [text for text in ecu.warnings if "asks the arbiter for nothing" in text]
    surprising = name == "hold_demand" and entry != '"none"'
    assert ["second output" in text for text in said] == [True] * surprising


def stop_lamp(kind):
    inputs, body = f"hold_demand: {kind}", "outputs.lit = inputs.hold_demand > 0.7"
    return function("stop", inputs, "lit: bool = False", body, more=", ('lit',)")


def test_a_request_stands_when_a_lamp_is_made_from_it(tmp_path):
    ecu = Running(build(tmp_path, {"hold": HOLD, "stop": stop_lamp(BRAKING)})).tick(A=3)
    assert (ecu[DEMAND], ecu["stop.outputs.lit"], ecu.ecu.warnings) == (3, True, ())


@pytest.mark.parametrize(("kind", "warnings"), [(SHARE, 0), (number(-5, 20, "m/s2", 0.1), 1)])
def test_a_shared_signal_that_is_unfit_to_ask_still_builds(kind, warnings, tmp_path):
    ecu = build(tmp_path, {"hold": HOLD.replace(BRAKING, kind), "stop": stop_lamp(kind)})
    assert (ecu.functions, len(ecu.warnings)) == (("hold", "stop"), warnings)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("hold_demand", "push_demand", "goes nowhere.* use 'hold_demand' in m/s2"),
        ("m/s2", "kPa", "hold.py:.* a unit of pressure, not of acceleration"),
        ("Range(0, 20", "Range(-3, 20", "range and default start at 0"),
        ("] = 0", "] = 2", "range and default start at 0"),
    ],
)
def test_what_is_not_clearly_a_request_is_refused(old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        build(tmp_path, {"hold": HOLD.replace(old, new)})


def test_a_function_reads_what_the_arbiter_settled_and_its_faults(tmp_path):
    files = {"light": reader("light", f"brake_demand: {BRAKING}; fault: bool"), "hold": HOLD}
    ecu = Running(build(tmp_path, files)).tick(A=4)
    assert (ecu["light.inputs.brake_demand"], ecu["light.inputs.fault"]) == (4, False)
    assert ecu.tick(60)["light.inputs.fault"]


@pytest.mark.parametrize("name", ["hold_demand", "other_demand"])
def test_a_function_named_arbiter_replaces_ours(name, tmp_path):
    body = f"outputs.brake_demand = min(inputs.{name}, inputs.b)"
    ecu = build(tmp_path, {"mine": own_arbiter(f"b: Byte; {name}: {BRAKING}", body), "hold": HOLD})
    assert ecu.functions == ("hold", "arbiter")
    assert Running(ecu).tick(A=9, B=5)[DEMAND] == 5


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ("b: Byte", "For the arbiter to take 'hold_demand'"),
        (f"other_demand: {BRAKING}; bas_demand: {BRAKING}", "nothing gives the arbiter bas_demand"),
    ],
)
def test_no_request_is_lost_to_a_users_arbiter(inputs, message, tmp_path):
    with pytest.raises(InputError, match=message):
        build(tmp_path, {"mine": own_arbiter(inputs), "hold": HOLD})


@pytest.mark.parametrize(("pool", "wanted"), [("other_demand", 3), ("b", 0)])
def test_a_users_arbiter_gets_a_watched_request_or_the_build_says_so(pool, wanted, tmp_path):
    inputs = "b: Byte" if pool == "b" else f"{pool}: {BRAKING}"
    mine = own_arbiter(inputs, f"outputs.brake_demand = inputs.{pool}")
    ecu = build(tmp_path, {"mine": mine, "hold": HOLD, "stop": stop_lamp(BRAKING)})
    assert Running(ecu).tick(A=3)[DEMAND] == wanted
    assert any("no input for it" in text for text in ecu.warnings) == (not wanted)
