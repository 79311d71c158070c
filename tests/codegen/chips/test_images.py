"""Building images: each board with each compiler, and what does not fit."""

import io
import re
import struct
from dataclasses import replace

import bincopy
import pytest
from elftools.elf.elffile import ELFFile

from ecugen.can.mapping.signal_map import load_bus
from ecugen.chips.board import load_board
from ecugen.chips.image import build_image, image_sources, link_image
from ecugen.chips.wiring import wire
from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import load_vehicle
from ecugen.errors import InputError
from ecugen.files.resources import REFERENCE_MAP
from ecugen.toolchain import ToolchainError
from ecuhil.project.build import build_vehicle
from tests.support.emu.firmware_builds import BOARDS, COMPILERS, edited_board, whole_ecu

F1, F4 = "nucleo-f103rb", "nucleo-f446re"


@pytest.fixture(scope="module")
def two_channels(tmp_path_factory):
    """Brake assist alone. Its outputs are not mapped, so they get a channel of their own."""
    path = tmp_path_factory.mktemp("map") / "map.toml"
    path.write_text(
        "[inputs]\n"
        'wheel_speed = "WHEEL_SPEEDS.WHEEL_SPEED_{FL,FR,RL,RR}"\n'
        'pedal_travel = "BRAKE_PEDAL.PEDAL_TRAVEL"\n'
    )
    bus = load_bus(path, [str(REFERENCE_MAP.with_suffix(".dbc"))])
    return generate(load_vehicle("m1-sedan"), (), bus)


def link_with(code, compiler):
    """The F103's linker script around one function."""
    ecu, board = whole_ecu(), load_board(F1)
    script = {"firmware/link.ld": image_sources(ecu, board)["firmware/link.ld"]}
    return link_image(ecu, board, script | {"only.c": code}, compiler)


@pytest.mark.parametrize("compiler", COMPILERS)
@pytest.mark.parametrize("name", BOARDS)
def test_all_functions_fit_the_budget_with_no_float_and_no_heap(name, compiler):
    ecu = whole_ecu()
    assert {"bas", "esc", "tpms", "aebs"} <= set(ecu.functions)
    image = build_image(ecu, load_board(name), compiler)
    assert image.flash_bytes <= 36 * 1024
    assert image.ram_bytes <= 10 * 1024
    helpers = [symbol for symbol in image.symbols if re.match(r"__|.*(alloc|sbrk)", symbol)]
    allowed = re.compile(r"__aeabi_(uldivmod|llsl|llsr|lasr|mem\w+)")
    assert all(map(allowed.fullmatch, helpers)), helpers
    attributes = ELFFile(io.BytesIO(image.elf)).get_section_by_name(".ARM.attributes")
    for part in next(attributes.iter_subsections()).iter_subsubsections():
        assert not any(a.tag == "TAG_FP_ARCH" and a.value for a in part.iter_attributes())
    stack, reset = struct.unpack_from("<2I", image.binary)
    assert (stack, reset) == (0x20000800, image.symbols["startup_reset_handler"] | 1)


@pytest.mark.parametrize("compiler", COMPILERS)
@pytest.mark.parametrize("name", BOARDS)
def test_each_sleep_keeps_clear_of_the_erratum_with_a_probe(name, compiler):
    code = build_image(whole_ecu(), load_board(name), compiler).binary
    wfi, isb = bytes.fromhex("30bf"), bytes.fromhex("bff36f8f")
    dsb_and_padding = rb"\xbf\xf3\x4f\x8f(?:\x00\xbf|\xaf\xf3\x00\x80)*"
    sleeps = [found.end() for found in re.finditer(dsb_and_padding + b"(?=%b)" % wfi, code)]
    assert {(at % 8, code[at + 2 : at + 6]) for at in sleeps} == {(0, isb)}


@pytest.mark.parametrize("name", BOARDS)
def test_hex_and_bin_are_one_image_that_ends_before_the_storage(name):
    board = load_board(name)
    image = build_image(whole_ecu(), board)
    contents = bincopy.BinFile()
    contents.add_ihex(image.hex)
    assert [(s.address, bytes(s.data)) for s in contents.segments] == [(0x08000000, image.binary)]
    assert contents.maximum_address <= board.storage[0].address


@pytest.mark.parametrize("compiler", COMPILERS)
def test_a_build_elsewhere_gives_the_same_bytes(compiler, two_channels, tmp_path, monkeypatch):
    here = build_image(two_channels, load_board(F4), compiler)
    monkeypatch.setenv("ECUPROOF_CACHE", str(tmp_path / "autre dossier é"))
    elsewhere = build_image(two_channels, load_board(F4), compiler)
    assert list(tmp_path.rglob("*.elf"))
    assert (elsewhere.elf, elsewhere.hex) == (here.elf, here.hex)
    assert b"site-packages" not in here.elf


def test_code_that_is_made_small_may_shift_64_bits():
    shifts = "x = (x << n) + (x >> n) + (long long)((unsigned long long)x >> n);"
    code = "volatile long long x; volatile int n;\n"
    code += f"__attribute__((minsize)) void startup_reset_handler(void) {{ {shifts} }}"
    assert {"__aeabi_llsl", "__aeabi_llsr", "__aeabi_lasr"} <= set(link_with(code, "zig").symbols)


@pytest.mark.parametrize("compiler", COMPILERS)
def test_a_float_does_not_link(compiler):
    with pytest.raises(ToolchainError, match="__aeabi_fmul"):
        link_with("volatile float x; void startup_reset_handler(void) { x *= x; }", compiler)


@pytest.mark.parametrize("compiler", COMPILERS)
@pytest.mark.parametrize(
    ("array", "message"),
    [
        ("const char big[112 * 1024 + 2000] = {1}", r"needs 2,0\d\d bytes more .* of flash"),
        ("volatile char big[18 * 1024 + 2000]", r"needs 2,000 bytes more than the 20,480 of RAM"),
    ],
)
def test_an_image_that_does_not_fit_says_by_how_much(array, message, compiler):
    with pytest.raises(InputError, match=f"{F1}.toml: the image does not fit: it {message}"):
        link_with(f"{array}; int startup_reset_handler(int i) {{ return big[i]; }}", compiler)


def test_storage_that_is_too_small_for_the_record_is_refused(tmp_path):
    board = load_board(edited_board(tmp_path, F1, ("first = 112", "first = 126")))
    ecu = whole_ecu()
    sources = {
        n: t for n, t in image_sources(ecu, board).items() if n.endswith((".h", ".ld", "/main.c"))
    }
    sources["ecu.h"] = re.sub(r"(ECU_RECORD_ENTRIES) \d+", r"\1 70", sources["ecu.h"])
    with pytest.raises(InputError, match=r"storage: .* record of 564 bytes.* 1,024. Give it more"):
        link_image(ecu, board, sources)


def test_a_missing_or_unknown_compiler_gets_a_remedy(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match="apt install gcc-arm-none-eabi"):
        link_with("", "gcc")
    with pytest.raises(InputError, match="Choose from: gcc, zig"):
        link_with("", "clang")


def test_each_channel_gets_a_controller_and_its_own_filters(two_channels):
    wiring = wire(two_channels, load_board(F4))
    assert [port.controller for port in wiring.ports.values()] == [1, 2]
    assert [[f.id for f in wiring.filters[channel]] for channel in (0, 1)] == [[256, 272], []]
    with pytest.raises(InputError, match=r"2 channels \(can0, reference\), and the board has 1"):
        wire(two_channels, load_board(F1))


def test_lamps_keep_their_pins_and_further_ones_take_the_spares(tmp_path):
    board = load_board(F4)
    ecu = replace(whole_ecu(), lamps=("mine", "tpms_lamp", "yours"))
    assert list(map(str, wire(ecu, board).lamps.values())) == ["PC1", "PA8", "PC0"]
    with pytest.raises(InputError, match="there is no pin for theirs"):
        wire(replace(ecu, lamps=(*ecu.lamps, "theirs")), board)
    with pytest.raises(InputError, match=r"lamps.tpms_lamps: .* Did you mean 'tpms_lamp'"):
        wire(ecu, load_board(edited_board(tmp_path, F4, ("tpms_lamp", "tpms_lamps"))))
    with pytest.raises(InputError, match=r"lamps.tpms: .* Did you mean 'tpms_lamp'"):
        wire(ecu, load_board(edited_board(tmp_path, F4, ("tpms_lamp", "tpms"))))
    with pytest.raises(InputError, match=r"no pin for tpms_lamp\. The ECU has no .*tyre_light"):
        wire(
            replace(ecu, lamps=("mine", "yours", "tpms_lamp")),
            load_board(edited_board(tmp_path, F4, ("tpms_lamp", "tyre_light"))),
        )


def test_a_bit_rate_that_cannot_carry_the_ecus_messages_is_refused(tmp_path):
    assert wire(whole_ecu(), load_board(edited_board(tmp_path, F4, ("500_000", "250_000")))).ports
    with pytest.raises(InputError, match=r"can.0.bit_rate: 100_000 is too slow.* 1\d\d_\d{3} bit"):
        wire(whole_ecu(), load_board(edited_board(tmp_path, F4, ("500_000", "100_000"))))


def test_build_leaves_no_stale_image_and_overwrites_none_of_the_users(tmp_path, monkeypatch):
    ecu = whole_ecu()
    monkeypatch.setattr("ecuhil.project.build.generate", lambda *_: ecu)
    image = build_image(ecu, load_board(F1))
    lines = build_vehicle("m1-sedan", tmp_path, [], [], F1)
    assert f"Flash: {image.flash_bytes:,} of 114,688 bytes" in lines[-1]
    assert (tmp_path / "ecu.bin").read_bytes() == image.binary
    assert "| PA6 | `bas_lamp`" in (tmp_path / "board.md").read_text(encoding="utf-8")
    build_vehicle("m1-sedan", tmp_path, [], [], "none")
    assert sorted(path.name for path in tmp_path.glob("ecu.*")) == ["ecu.c", "ecu.h"]
    (tmp_path / "ecu.hex").write_text("a supplier's")
    with pytest.raises(InputError, match=r"ecu\.hex is not listed"):
        build_vehicle("m1-sedan", tmp_path, [], [], F1)
    assert (tmp_path / "ecu.hex").read_text() == "a supplier's"
