"""Boards for `pil:`, each behind a loopback socket: on our emulator, and on QEMU."""

import os
import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress

import pytest

from ecugen.chips.board import load_board
from ecugen.chips.image import build_image
from ecugen.chips.wiring import PIL_BAUD
from ecuhil.targets.emu.chip import EmulatedChip
from tests.support.emu.images import built

END = b"\xc0"

needs_qemu = pytest.mark.skipif(
    not shutil.which("qemu-system-arm") and not os.environ.get("CI"),
    reason="qemu-system-arm is not installed",
)


def _url(server):
    return f"socket://127.0.0.1:{server.getsockname()[1]}"


class EmulatedBoard:
    """`to_board` and `to_host` each alter the next packet that goes that way."""

    def __init__(self, name, crystal=True, ecu=None):
        board = load_board(name)
        image = build_image(ecu, board, pil=True) if ecu else built(name, pil=True)[1]
        self.chip = EmulatedChip(board, image.binary, [*image.wiring.lamps.values()])
        if not crystal:
            self.chip.stop_crystal()
        self.chip.set_baud(PIL_BAUD)
        self.restart()
        self.to_board = self.to_host = None
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(0.05)
        self._open, self.url = True, _url(self._server)
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def restart(self):
        self.chip.power(True)
        self.chip.run(1)

    def close(self):
        self._open = False
        self._thread.join(10)
        self._server.close()

    def _serve(self):
        while self._open:
            with suppress(OSError), self._server.accept()[0] as connection:
                request = b""
                while data := connection.recv(4096):
                    request += data
                    if request.endswith(END):
                        connection.sendall(self._answer(request))
                        request = b""

    def _answer(self, request):
        (alter, self.to_board), answer = (self.to_board or bytes, None), b""
        self.chip.write_serial(alter(request))
        for _ in range(100):
            if not answer.endswith(END):
                self.chip.run(0.002)
                answer += self.chip.read_serial()
        alter, self.to_host = self.to_host or bytes, None
        return alter(answer)


@contextmanager
def qemu_discovery(folder):
    """QEMU's netduinoplus2 is an STM32F405 with no clock controller. Yields the port."""
    (folder / "ecu.elf").write_bytes(built("stm32f4discovery", pil=True)[1].elf)
    with socket.create_server(("127.0.0.1", 0)) as server:
        command = [
            *("qemu-system-arm", "-M", "netduinoplus2", "-display", "none", "-monitor", "none"),
            *("-chardev", f"socket,id=usart2,fd={server.fileno()},server=on,wait=off,nodelay=on"),
            *("-serial", "null", "-serial", "chardev:usart2", "-kernel", "ecu.elf"),
        ]
        qemu = subprocess.Popen(command, cwd=folder, pass_fds=[server.fileno()])
        try:
            yield _url(server)
        finally:
            qemu.kill()
            qemu.wait()
