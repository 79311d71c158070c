import re

import pytest

from ecugen.checks import misra
from ecugen.checks.checkers import NotCheckedError
from ecugen.checks.deviations import DEVIATIONS, unexcused
from ecugen.chips.board import load_board
from ecugen.chips.image import image_sources
from ecugen.compiler.model.source import CompileError
from ecugen.compiler.program import compile_functions
from tests.codegen.checks.subjects import EXAMPLES, edited, subject
from tests.codegen.compiler.oracles.random_programs import random_program
from tests.support.back_to_back import module_from
from tests.support.shared_files import ROOT
from tests.support.system_tools import needs

pytestmark = needs("cppcheck")

IMAGES = (
    ("m1-sedan", "nucleo-f446re", False),
    ("n1-van", "nucleo-f103rb", False),
    ("sampler", "nucleo-f446re", False),  # with the second CAN controller
    ("sampler", "nucleo-f103rb", True),
)
# What cppcheck says of Python such as `a - a`, or of a value that is assigned and never read.
IN_THE_PYTHON = re.compile(
    r"(duplicate|known|opposite|redundant)\w+|invalidTestForOverflow|unreadVariable|variableScope"
    r"|selfAssignment"
)

# Each is added to a file, many beside a deviation from the same rule.
PLANTED = (
    ("sampler.c", "10.4", "static bool a(uint32_t u, int32_t s) { return u == s; }"),
    (
        "sampler.c",
        "10.3",
        "static void b(uint8_t *to, uint32_t from) { uint8_t n = from; *to = n; }",
    ),
    ("sampler.c", "12.1", "static int32_t c(int32_t x, int32_t y) { return x + y * y; }"),
    ("timer.c", "17.2", "static void d(void) { d(); }"),
    ("ecu.c", "14.4", "static void e(int32_t x) { if (x) { ecu_init(0); } }"),
    ("ecu_can.c", "11.4", "static uint32_t f(void) { return *(uint32_t *)0x100u; }"),
    ("ecu_can.h", "2.5", "#define FORGOTTEN 1"),
    ("ecu_uds.c", "15.5", "static int32_t g(bool x) { if (x) {\nreturn 1;\n} return 0; }"),
    ("ecu_record.c", "arrayIndexOutOfBounds", "static void h(void) { int a[2]; a[2] = 0; }"),
    ("firmware/can.c", "11.4", "static uint32_t j(void) { return *(uint32_t *)0x100u; }"),
    ("firmware/can.c", "15.6", "static void k(bool x) { if (x) can_start(); }"),
    ("firmware/main.c", "17.7", "static void l(void) { pins_ignition(); }"),
    ("firmware/registers.h", "2.5", "#define NO_BUILD_USES_THIS 1"),
    ("firmware/core.h", "20.7", "#define TWICE(x) (x * 2)"),
    ("firmware/storage.c", "19.2", "union Both { uint32_t word; uint8_t byte; };"),
    ("firmware/runtime.c", "11.5", "static int32_t m(void *p) { int32_t *q = p; return *q; }"),
    ("firmware/tick.c", "8.4", "void n(void) { }"),
)


def sources(name, board, pil):
    return image_sources(subject(name), load_board(board), pil)


def unneeded(findings):
    return [deviation for deviation in DEVIATIONS if not any(map(deviation.covers, findings))]


def test_the_images_need_every_deviation_and_no_other(tmp_path):
    found = []
    for number, image in enumerate(IMAGES):
        found += misra.findings(sources(*image), tmp_path / str(number))
    assert unexcused(found) == []
    assert unneeded(found) == []


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_need_no_other_deviation(name, tmp_path):
    assert unexcused(misra.findings(sources(name, "stm32f4discovery", True), tmp_path)) == []


@pytest.mark.long
def test_the_third_board_needs_no_other_deviation(tmp_path):
    assert unexcused(misra.findings(sources("n1-van", "stm32f4discovery", False), tmp_path)) == []


@pytest.mark.parametrize("seeds", [range(12), pytest.param(range(12, 300), marks=pytest.mark.long)])
def test_random_functions_need_no_other_deviation(seeds, tmp_path):
    files = {}
    for seed in seeds:
        try:
            module = module_from(tmp_path, random_program(seed), f"logic{seed}")
            files |= compile_functions([module.step]).files
        except CompileError:
            continue
    assert len(files) > len(seeds) / 2
    found = unexcused(misra.findings(files, tmp_path / "c"))
    assert [finding for finding in found if not IN_THE_PYTHON.fullmatch(finding.rule)] == []


def test_the_images_have_every_conditional_part_of_the_firmware(tmp_path):
    wanted, seen = set(), ""
    for number, image in enumerate(IMAGES):
        files = sources(*image)
        for name in (name for name in files if name.startswith("firmware/")):
            lines = files[name].split("\n")
            for at, line in enumerate(lines):
                if re.match(r"# *(if|el)", line) and not lines[at + 1].startswith("#error"):
                    marker = re.sub(r"\W", "_", f"after {name} line {at + 1} end")
                    wanted.add(marker)
                    lines[at] += f"\n{marker}"
            files[name] = "\n".join(lines)
        seen += misra.run_cppcheck(["-E"], files, tmp_path / str(number)).stdout
    assert len(wanted) > 20
    assert {marker for marker in wanted if marker not in seen} == set()


def test_planted_violations_are_found_and_not_excused(tmp_path):
    files = sources("sampler", "nucleo-f446re", False)
    for name, _, code in PLANTED:
        before, guard, after = files[name].rpartition("#endif" if name.endswith(".h") else "\n")
        files[name] = f"{before}\n{code}\n{guard}{after}"
    found = {(f.file, f.rule) for f in unexcused(misra.findings(files, tmp_path))}
    assert {(name, rule) for name, rule, _ in PLANTED} - found == set()


@pytest.mark.parametrize("planted", ["#error stop", "void broken(void) { {", "#if 0"])
def test_a_file_that_cppcheck_gives_up_on_is_no_pass(planted, tmp_path):
    files = {"good.c": "static int good;\n", "bad.c": "static int bad;\n"}
    with pytest.raises(NotCheckedError, match=r"skipped bad\.c"):
        misra.findings(edited(files, ("bad.c", "bad;", f"bad;\n{planted}")), tmp_path)


def test_a_header_that_is_not_found_is_a_finding(tmp_path):
    found = misra.findings({"one.c": '#include "absent.h"\n'}, tmp_path)
    assert [finding.rule for finding in unexcused(found)] == ["missingInclude"]


def test_a_deviation_that_covers_nothing_is_noticed():
    finding = misra.Finding("15.5", "bas.c", 1, "return;")
    assert unneeded([finding]) == [d for d in DEVIATIONS if d.rule != "15.5"]


def test_the_manual_gives_a_reason_for_each_deviation():
    manual = (ROOT / "docs/reference/functions.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| (\d+\.\d+) ", manual, re.MULTILINE)) == {d.rule for d in DEVIATIONS}
