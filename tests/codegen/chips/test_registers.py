"""Every address, bit and interrupt number in the firmware's headers, against ST's SVD files."""

import ctypes
import re
from collections import defaultdict
from functools import cache
from xml.etree import ElementTree

import pytest

from ecugen.chips.families import CHIPS
from ecugen.chips.firmware import firmware_files
from ecugen.files.resources import FIRMWARE
from ecugen.toolchain import host_library
from tests.support.shared_files import SHARED, needs_shared

# By the name of the chip's SVD file.
HEADERS = {
    name[:9].upper(): {n: t for n, t in firmware_files(CHIPS[name].family).items() if n[-1] == "h"}
    for name in ("stm32f103rb", "stm32f407vg", "stm32f446re")
}
CORE = ("STK", "NVIC", "SCB")
# Where an SVD file departs from the reference manual.
SPELLINGS = {
    "RCC_CSR_WDGRSTF": "RCC_CSR_IWDGRSTF",
    "STK_LOAD_": "STK_LOAD",
    "SCB_AIRCR_VECTKEYSTAT": "SCB_AIRCR_VECTKEY",
    "USB_HP_CAN_TX_IRQ": "CAN1_TX_IRQ",
    "USB_LP_CAN_RX0_IRQ": "CAN1_RX0_IRQ",
}


@cache
def described(chip):
    """By our names. Instances of a unit must agree, so each name has a set of values."""
    units = ElementTree.parse(SHARED / "stm32" / "svd" / f"{chip}.svd").findall(".//peripheral")
    by_name = {unit.findtext("name"): unit for unit in units}
    values = defaultdict(set)
    for name, unit in by_name.items():
        values[name].add(int(unit.findtext("baseAddress"), 0))
        for interrupt in unit.iter("interrupt"):
            values[interrupt.findtext("name") + "_IRQ"].add(int(interrupt.findtext("value")))
        kind = re.sub(r"^(GPIO|CAN|USART).$", r"\1", name)
        for register in by_name[unit.get("derivedFrom", name)].iter("register"):
            prefix = f"{kind}_{register.findtext('name').removeprefix('CAN_')}"
            values[prefix].add(int(register.findtext("addressOffset"), 0))
            for field, mask in field_masks(register).items():
                values[f"{prefix}_{field}"].add(mask)
    return {SPELLINGS.get(name, name): found for name, found in values.items()}


def field_masks(register):
    """Some files split a field into bits, PLLM0 to PLLM5, so those are joined too."""
    masks, joined = {}, defaultdict(int)
    for field in register.iter("field"):
        name, width = field.findtext("name"), int(field.findtext("bitWidth"))
        masks[name] = (1 << width) - 1 << int(field.findtext("bitOffset"))
        if width == 1 and name[-1].isdigit():
            joined[name[:-1]] |= masks[name]
    return joined | masks


def defined(headers):
    """What the compiler makes of each constant."""
    texts = (headers[name] for name in ("registers.h", "family_registers.h", "core.h"))
    names = re.findall(r"^#define (\w+) +\S", "\n".join(texts), re.MULTILINE)
    source = f'#include "core.h"\nconst uint32_t VALUES[] = {{{", ".join(names)}}};\n'
    files = headers | {"board.h": "", "values.c": source}
    library = ctypes.CDLL(str(host_library(files, ["-Wno-int-to-pointer-cast"])))
    values = (ctypes.c_uint32 * len(names)).in_dll(library, "VALUES")
    return dict(zip(names, values, strict=True))


def disagreements(chip, headers):
    # The core is the same in all, and only the F103's file describes it.
    return [
        name
        for name, value in defined(headers).items()
        if described("STM32F103" if name.startswith(CORE) else chip).get(name) != {value}
    ]


@needs_shared
@pytest.mark.parametrize("chip", HEADERS)
def test_the_headers_agree_with_the_svd(chip):
    assert disagreements(chip, HEADERS[chip]) == []


@needs_shared
def test_a_wrong_address_offset_bit_and_name_are_found():
    text = HEADERS["STM32F446"]["registers.h"]
    for old, new in [
        ("IWDG 0x40003000u", "IWDG 0x40002C00u"),
        ("CAN_MCR_ABOM BIT(6u)", "CAN_MCR_ABOM BIT(5u)"),
        ("CAN_IER 0x014u", "CAN_IER 0x018u"),
        ("CAN_FA1R", "CAN_FA2R"),
    ]:
        text = text.replace(old, new)
    found = disagreements("STM32F446", HEADERS["STM32F446"] | {"registers.h": text})
    assert found == ["IWDG", "CAN_MCR_ABOM", "CAN_IER", "CAN_FA2R"]


def test_no_driver_has_an_address_or_a_bit_of_its_own():
    family_parts = (p for p in FIRMWARE.rglob("family_*.h") if p.name != "family_registers.h")
    for path in (*FIRMWARE.rglob("*.c"), *family_parts):
        code = path.read_text(encoding="utf-8")
        assert not re.search(r"\b0x[4E]00[0-9A-F]{5}u|\bBITS?\(\d", code), path.name
