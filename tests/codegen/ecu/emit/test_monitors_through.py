"""An input that comes through other functions keeps its monitors and fault codes."""

import pytest

from ecugen.ecu.loading.registry import interface_of
from ecugen.ecu.loading.user_files import load_functions
from tests.support.small_ecus import Running, build, function, number, reader
from tests.support.suites import run_suites

LOST = ', faults=(Fault(0x600100, ("y",), "It is lost.", "None."),)'
STATUSES = "y: Byte; y_failed: bool; y_fresh: bool; y_present: bool; fault: bool"
TWO = "two: Pair = field(default_factory=lambda: [0, 0])"


def chain(period_ms=2):
    """`y` is made from `a` alone, in two stages."""
    body = "outputs.x = inputs.a\noutputs.z = inputs.b"
    return {
        "last": reader("last", STATUSES, more=LOST),
        "mid": function("mid", "x: Byte", "y: Byte = 0", "outputs.y = inputs.x"),
        "first": function("first", "a: Byte; b: Byte", "x: Byte = 0; z: Byte = 0", body, period_ms),
        "aside": reader("aside", "z: Byte; fault: bool"),
    }


def statuses(ecu):
    names = ("y_failed", "fault", "y_present", "y_fresh")
    return {name for name in names if ecu[f"last.inputs.{name}"]}


def test_a_fault_passes_a_chain_but_only_to_what_is_made_from_that_signal(tmp_path):
    ecu = Running(build(tmp_path, chain()))
    assert statuses(ecu.tick(B=1)) == set()
    assert statuses(ecu.tick(80, A=1)) == {"y_present"}
    assert ecu["aside.inputs.fault"] and not ecu.has_code(0x600100)
    assert statuses(ecu.tick(80, B=1)) == {"y_failed", "fault"}
    assert ecu.has_code(0x600100) and not ecu["aside.inputs.fault"]
    assert statuses(ecu.tick(80, A=1)) == {"y_present"} and not ecu.has_code(0x600100)
    assert statuses(ecu.tick(4, A=255)) == {"y_failed", "fault"}

    [code] = [code for code in ecu.ecu.codes if code.number == 0x600100]
    assert code.covers(["a"]) and code.covers(["y"]) and not code.covers(["b"])
    page = ecu.ecu.documents["system-description.md"]
    assert "| the function mid; fails with a |" in page and "| last: y (from a) |" in page


def test_a_value_is_fresh_once_and_only_when_a_slow_function_has_passed_it_on(tmp_path):
    files = chain(period_ms=20)
    body = "outputs.news = inputs.y if inputs.y_fresh else 0"
    files["last"] = function("last", STATUSES, "news: Byte = 0", body)
    ecu = Running(build(tmp_path, files, '[outputs]\nnews = "none"')).tick(15)
    seen = []
    for tick in range(30):
        ecu.tick(**({"A": 7} if tick == 0 else {}))
        seen.append((ecu["last.outputs.news"], ecu["last.inputs.y"], ecu["last.inputs.y_present"]))
    waited = seen.index((7, 7, True))
    assert waited and set(seen[:waited]) == {(0, 0, False)}
    assert set(seen[waited + 1 :]) == {(0, 7, True)}


def test_each_element_keeps_the_monitor_of_its_own_source(tmp_path):
    body = """
        outputs.two[0] = inputs.pair[1]
        outputs.two[1] = inputs.pair[0]
        outputs.y = min(inputs.pair)
    """
    taken = "two: Pair; two_failed: Flags; two_present: Flags; y: Byte; y_present: bool"
    files = {
        "swap": function("swap", "pair: Pair", f"{TWO}; y: Byte = 0", body),
        "last": reader("last", taken),
    }
    ecu = Running(build(tmp_path, files))

    def flags(status):
        return [ecu[f"last.inputs.two_{status}[{index}]"] for index in range(2)]

    ecu.tick(P0=254, P1=1)  # an empty place
    assert (flags("present"), flags("failed"), ecu["last.inputs.y_present"]) == ([1, 0], [0, 0], 1)
    ecu.tick(80, P0=1)
    assert (flags("present"), flags("failed"), ecu["last.inputs.y_present"]) == ([0, 1], [1, 0], 0)


def test_a_function_with_a_fallback_states_the_status_itself(tmp_path):
    body = """
        outputs.y = inputs.b if inputs.a_failed else inputs.a
        outputs.y_failed = inputs.a_failed and inputs.b_failed
        outputs.y_present = not outputs.y_failed
    """
    inputs = "a: Byte; b: Byte; a_failed: bool; b_failed: bool"
    outputs = "y: Byte = 0; y_failed: bool = False; y_present: bool = False"
    files = {"vote": function("vote", inputs, outputs, body), "last": chain()["last"]}
    ecu = Running(build(tmp_path, files))
    assert statuses(ecu.tick(80, B=1)) == {"y_present"} and not ecu.has_code(0x600100)
    assert statuses(ecu.tick(80)) == {"y_failed", "fault"} and ecu.has_code(0x600100)


def test_a_function_corrects_a_signal_of_the_map_for_the_others(tmp_path):
    files = {
        "last": reader("last", "a: Byte; fault: bool"),
        "trim": function("trim", "a: Byte", "a: Byte = 0", "outputs.a = inputs.a // 2"),
    }
    ecu = Running(build(tmp_path, files))
    assert ecu.tick(A=8)["last.inputs.a"] == 4
    assert ecu.tick(80)["last.inputs.fault"]


HELPERS = """
    @dataclass
    class Box:
        kept: Byte = 0

        def put(self, value: int) -> None:
            self.kept = value

    @dataclass
    class State:
        boxes: Annotated[list[Box], Length(2)] = field(default_factory=lambda: [Box(), Box()])

    def pick(pair: Pair, index: int) -> int:
        return pair[index]

    def sign(value: int) -> int:
        if value > 3:
            return 1
        return 0
"""


@pytest.mark.parametrize(
    ("body", "wanted"),
    [
        ("x = inputs.a\nx = inputs.b\noutputs.y = x", "b"),
        ("x = inputs.a\nif inputs.b > 0:\n x = 1\noutputs.y = x", "a b"),
        ("if inputs.a > 0:\n return\noutputs.y = inputs.b", "a b"),
        ("outputs.y = 1\nif inputs.a > 0:\n return", ""),
        ("match inputs.a:\n case 1:\n  outputs.y = 1", "a"),
        ("outputs.y = sign(inputs.a)", "a"),
        ("outputs.y = pick(inputs.pair, 1)", "pair1"),
        ("outputs.y = inputs.pair[inputs.a % 2]", "a pair0 pair1"),
        ("outputs.y = state.boxes[0].kept\nstate.boxes[0].put(inputs.a)", "a"),
        ("state.boxes[1].put(inputs.a)\noutputs.y = state.boxes[0].kept", ""),
        ("box = state.boxes[inputs.a % 2]\nbox.kept = 1\noutputs.y = state.boxes[0].kept", "a"),
        ("if inputs.a > 0:\n state.boxes[0].put(1)\noutputs.y = state.boxes[0].kept", "a"),
        (
            "x = inputs.a\nfor p in inputs.pair:\n if p > 0:\n  break\n x = 1\noutputs.y = x",
            "a pair0 pair1",
        ),
        ("for p in inputs.pair:\n if p > 0:\n  continue\noutputs.y = inputs.a", "a"),
        (
            "for i, p in enumerate(inputs.pair):\n if p > 0:\n  state.boxes[i].kept = p\n"
            "outputs.y = state.boxes[1].kept",
            "pair1",
        ),
    ],
)
def test_what_an_output_is_made_from(body, wanted, tmp_path):
    source = function("f", "a: Byte; b: Byte; pair: Pair", "y: Byte = 0", body, before=HELPERS)
    (tmp_path / "f.py").write_text(source)
    flow = interface_of(*load_functions([tmp_path / "f.py"])).flow
    assert " ".join(name + str(i) * (name == "pair") for name, i in flow["y", 0]) == wanted


def test_the_suites_break_a_made_input_in_the_signal_that_it_is_made_from(ecuproof, tmp_path):
    ecuproof("init", tmp_path)
    kind, map_file = number(-3, 3, "rad/s", 0.0002), tmp_path / "map.toml"
    adapter = function(
        "fluid", f"raw: {kind}", f"yaw_rate: {kind} = 0", "outputs.yaw_rate = inputs.raw"
    )
    (tmp_path / "fluid.py").write_text(adapter)
    map_file.write_text(
        map_file.read_text().replace("fluid_level =", "#").replace("yaw_rate =", "raw =")
    )
    vehicle = tmp_path / "vehicle.toml"
    vehicle.write_text(vehicle.read_text().replace("low = 20", ""))
    chosen = "r152/ and (yaw_rate-silent or yaw_rate-invalid)"
    results = run_suites(str(vehicle), ["sil"], 0, (), ["-k", chosen])
    assert [test.judgement.verdict for test in results.tests] == ["pass", "pass"]
