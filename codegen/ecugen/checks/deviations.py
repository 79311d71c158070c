"""Where the C may break a MISRA rule. docs/reference/functions.md gives each reason."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ecugen.checks.misra import Finding
from ecugen.files.resources import FIRMWARE


class Deviation(NamedTuple):
    rule: str
    file: str  # a pattern for the whole name
    line: str  # a pattern to find in the line

    def covers(self, finding: Finding) -> bool:
        return bool(
            finding.rule == self.rule
            and re.fullmatch(self.file, finding.file)
            and re.search(self.line, finding.text)
        )


def _macros_in_use() -> str:
    """Those that the firmware names outside their definition, in whichever of its builds."""
    text = "\n".join(path.read_text(encoding="utf-8") for path in FIRMWARE.rglob("*.[ch]"))
    code = re.sub(r"(?s)/\*.*?\*/|#define \w+", "", text)
    return "|".join(sorted(set(re.findall(r"\b[A-Z]\w+", code))))


_FROM_PYTHON = r"(?!ecu\.c|ecu_(can|identity|isotp|record|uds)\.c)\w+\.c"
DEVIATIONS = (
    Deviation("2.5", r"ecu_can\.h", r"^#define ECU_(CAN_RX|CHANNEL)_"),
    Deviation("2.5", r"ecu(_identity)?\.h", r"^#define ECU_"),
    Deviation("2.5", r"firmware/.*", rf"^#define ({_macros_in_use()})\b"),
    Deviation("2.5", r"firmware/family_registers\.h", r"^#define CAN2 "),  # only a board.h names it
    Deviation("8.7", r"firmware/(clock|reset)\.c", r" (clock_cycles_per_ms|reset_forgive)\("),
    Deviation("8.11", r"firmware/startup\.c", r"^extern .* (data|bss)_\w+\[\];"),
    Deviation("9.3", r"firmware/pil_vectors\.c", r"^STARTUP_VECTORS\("),
    Deviation("11.4", r"firmware/.*", r"\bREG\("),
    Deviation("11.4", r"firmware/family_flash\.h", r"^\*\(volatile uint16_t \*\)\(address "),
    Deviation("11.4", r"firmware/startup\.c", r"\(uint32_t\)end - \(uint32_t\)start"),
    Deviation("11.5", r"firmware/runtime\.c", r"(target = to|source = from);"),
    Deviation("15.5", _FROM_PYTHON, r"^return\b"),
    Deviation("20.7", r"firmware/core\.h", r"^#define CORE_\w+\(function\)"),
    Deviation("21.2", r"firmware/runtime\.c", r"^void \*mem(cpy|set)\("),
)


def unexcused(findings: Iterable[Finding]) -> list[Finding]:
    return [found for found in findings if not any(d.covers(found) for d in DEVIATIONS)]
