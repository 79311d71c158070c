"""`ecuproof check-c`: runs both checkers on the C of a vehicle."""

import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from ecugen.can.mapping.signal_map import load_bus
from ecugen.checks import eva, misra
from ecugen.checks.checkers import require_checkers
from ecugen.checks.deviations import unexcused
from ecugen.chips.board import Board
from ecugen.chips.image import image_sources
from ecugen.ecu.generate import generate
from ecugen.ecu.vehicle import Vehicle

_EXTERNAL_LINKAGE_UNUSED = "8.7"


def check_vehicle(
    vehicle: Vehicle, dbcs: Sequence[str], board: Board | None, say: Callable[[str], None]
) -> bool:
    """Whether the checkers find nothing. With a board, cppcheck reads its firmware too.

    Raises NotCheckedError if one of them does not read all the code.
    """
    require_checkers()
    ecu = generate(vehicle, bus=load_bus(vehicle.map, dbcs))
    files = image_sources(ecu, board) if board else ecu.files
    with tempfile.TemporaryDirectory() as folder:
        analysis = eva.analyse(ecu, Path(folder, "eva"))
        say(f"Eva reached {analysis.reached:,} of {analysis.statements:,} statements.")
        say("\n".join(analysis.complaints) or "It found no possible run-time error.")
        found = misra.findings(files, Path(folder, "misra"))
    if not board:  # the callers of the C API are in the firmware
        found = [finding for finding in found if not _is_uncalled_api(finding, files["ecu.h"])]
    left = unexcused(found)
    say(f"cppcheck has {len(left)} findings, beside {len(found) - len(left)} in the deviations.")
    for finding in left:
        say(str(finding))
    return not (analysis.complaints or left)


def _is_uncalled_api(finding: misra.Finding, header: str) -> bool:
    return finding.rule == _EXTERNAL_LINKAGE_UNUSED and f"{finding.text};" in header
