"""Relays an slcan port on the loopback interface. Each line of its input orders some mischief."""

import os
import select
import socket
import sys
import time
from contextlib import suppress

from ecuhil.targets.rig.priority import hurry

SLOW_BYTES_PER_S = 11_520  # 115,200 baud
ONCE = {
    "tear": lambda line: line[:-6] + b"\r",
    "drop": lambda line: b"",
    "refuse": lambda line: b"\a" + line,
}


def relay(listener, port):
    bench = ecu = None
    order, upward, downward, last = "", b"", b"", time.perf_counter()
    while True:
        ends = [bench, ecu] if bench else [listener]
        ready = select.select([0, *ends], [], [], 0.002 if downward else None)[0]
        if 0 in ready:
            order = os.read(0, 100).decode().split()[-1]
        try:
            if listener in ready:
                bench, upward, downward = listener.accept()[0], b"", b""
                ecu = socket.create_connection(("127.0.0.1", port))
                for end in (bench, ecu):
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if bench in ready:
                downward += received(bench)
            if ecu in ready:
                *lines, upward = (upward + received(ecu)).split(b"\r")
                for line in (line + b"\r" for line in lines if order != "mute"):
                    if order in ONCE and line.startswith(b"t080"):
                        line, order = ONCE[order](line), ""
                    bench.sendall(line)
            now = time.perf_counter()
            room = round(min(now - last, 0.01) * SLOW_BYTES_PER_S) if order == "slow" else 1 << 20
            if downward:
                ecu.sendall(downward[:room])
            downward, last = downward[room:], now
        except OSError:
            for end in (bench, ecu):
                with suppress(AttributeError):
                    end.close()
            bench = ecu = None
            downward = b""


def received(end):
    if not (data := end.recv(65536)):
        raise ConnectionError
    return data


if __name__ == "__main__":
    hurry()
    with socket.create_server(("127.0.0.1", 0)) as server:
        print(server.getsockname()[1], flush=True)
        relay(server, int(sys.argv[1]))
