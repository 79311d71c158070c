"""`ecuproof serve` in a process of its own, and a cable to it that can be made to misbehave."""

import re
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

# These hold on a busy machine. What a test provokes lies far beyond them.
NOISY = "[limits]\np99_ms = 100\nworst_ms = 300\n"
QUICK = "[waits]\noff_s = 0.15\nboot_s = 0.05\nreopen_s = 0.5\n"


class Served:
    def __init__(self, folder, *arguments):
        self.file, self._arguments = folder / "served.toml", arguments
        self.start()

    def start(self, *arguments):
        command = [sys.executable, "-m", "ecuhil", "serve", "--rig-file", str(self.file)]
        self.process = subprocess.Popen(
            [*command, *map(str, arguments or self._arguments)], stdout=subprocess.PIPE, text=True
        )
        assert any(line.startswith("Ready") for line in self.process.stdout)

    def kill(self):
        self.process.kill()
        self.process.communicate()

    @property
    def can_url(self):
        return re.search(r'channel = "(.*)"', self.file.read_text())[1]

    def rig_file(self, *tables, name="rig.toml", cable=None):
        text = self.file.read_text()
        if cable:
            text = text.replace(self.can_url, cable.url)
        path = self.file.with_name(name)
        path.write_text("\n".join([text, *tables]))
        return path


class Cable:
    def __init__(self, url):
        script = Path(__file__).with_name("bad_cable.py")
        self.process = subprocess.Popen(
            [sys.executable, script, url.rpartition(":")[2]],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.url = f"socket://127.0.0.1:{self.process.stdout.readline().strip()}"

    def do(self, mischief):
        print(mischief, file=self.process.stdin, flush=True)


@contextmanager
def served(folder, *arguments):
    server = Served(folder, *arguments)
    try:
        yield server
    finally:
        if server.process.returncode is None:
            server.kill()


@contextmanager
def cable_to(server):
    cable = Cable(server.can_url)
    with ExitStack() as stack:
        stack.callback(cable.process.communicate)
        stack.callback(cable.process.kill)
        yield cable
