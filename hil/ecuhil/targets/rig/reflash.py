"""Puts the ECU under test onto a rig's board."""

import sys
import threading
from pathlib import Path
from tempfile import TemporaryDirectory

from ecugen.chips.board import load_board
from ecugen.chips.image import build_image
from ecugen.ecu.generate import Ecu
from ecugen.files.toml import beside
from ecugen.toolchain import write_files
from ecuhil.flashing.built import BINARY, LABEL, label_text
from ecuhil.flashing.route import flash
from ecuhil.targets.rig.file import Flash

_ONE_AT_A_TIME = threading.Lock()  # rigs are opened side by side, and share the build's cache


def reflash(ecu: Ecu, route: Flash, rig_path: Path) -> None:
    own = beside(rig_path, route.board)
    board = load_board(str(own) if own.is_file() else route.board)
    with _ONE_AT_A_TIME:
        image = build_image(ecu, board)
    print(f"{rig_path}: flashing {image.identity}.", file=sys.stderr)
    with _ONE_AT_A_TIME, TemporaryDirectory(prefix="ecuproof-") as folder:
        write_files({BINARY: image.binary, LABEL: label_text(board, image.binary)}, Path(folder))
        print(*flash(Path(folder), route, rig_path.parent)[1:], sep="\n", file=sys.stderr)
