"""The I/O board of an ecuproof rig, in MicroPython, for a Raspberry Pi Pico or a pyboard.

Install: mpremote connect PORT cp main.py :main.py + reset
The wiring is in docs/reference/targets.md.

The protocol is lines of text: a running number, words, `*`, and the CRC-32 of what stands before.

    host   hello SESSION SILENCE_MS      starts a session, with every output off
    board  hello SESSION PROTOCOL MODEL SERIAL INPUTS
    host   set OUTPUTS                   one bit for each; sent on a change, and every 50 ms
    board  done MICROSECONDS NUMBER      that command is carried out; sets the host's clock
    board  inputs MICROSECONDS INPUTS    a change, timed in its interrupt
    board  ended CAUSE                   every output is off
"""

import select
import sys
import time
from array import array
from binascii import crc32, hexlify

import machine

PROTOCOL = 1

# Outputs: power, ignition, relays 0 to 5. Then inputs 0 to 11.
PINS = {
    "rp2": (range(2, 10), range(10, 22)),
    "pyboard": (["X" + str(n) for n in range(1, 9)], ["Y" + str(n) for n in range(1, 13)]),
}

_TICKS = 0x3FFFFFFF  # both boards' microsecond counters wrap here
_QUEUE = 64
_LONGEST_LINE = 64


class Inputs:
    """Queues every change of the input pins with its time."""

    def __init__(self, names):
        self._pins = [machine.Pin(name, machine.Pin.IN, machine.Pin.PULL_DOWN) for name in names]
        self._times = array("i", [0] * _QUEUE)
        self._words = array("i", [0] * _QUEUE)
        self._head = self._tail = self._newest = 0
        self.word = 0  # as of the last change that was taken
        self.overflowed = False
        self._listen(self._sample)
        self.forget()

    def _listen(self, handler):
        both = machine.Pin.IRQ_RISING | machine.Pin.IRQ_FALLING
        for pin in self._pins:
            pin.irq(handler=handler, trigger=both, hard=True)

    def _sample(self, _pin):
        # A hard interrupt may not allocate: small integers and the arrays only.
        now = time.ticks_us() & _TICKS
        word = 0
        for number in range(len(self._pins)):
            word |= self._pins[number].value() << number
        if word == self._newest:
            return
        self._newest = word
        following = (self._head + 1) % _QUEUE
        if following == self._tail:
            self.overflowed = True
            return
        self._times[self._head] = now
        self._words[self._head] = word
        self._head = following

    def forget(self):
        state = machine.disable_irq()
        self._sample(None)
        self._tail, self.word, self.overflowed = self._head, self._newest, False
        machine.enable_irq(state)

    def take(self):
        changes, head = [], self._head
        while self._tail != head:
            self.word = self._words[self._tail]
            changes.append((self._times[self._tail], self.word))
            self._tail = (self._tail + 1) % _QUEUE
        return changes

    def close(self):
        self._listen(None)


class Board:
    """Outputs are on only during a session, which the host starts and any fault ends."""

    def __init__(self, model, outputs, inputs):
        self._model = model
        self._outputs = [machine.Pin(name, machine.Pin.OUT, value=0) for name in outputs]
        self._inputs = Inputs(inputs)
        self._ended_by = "boot"  # None during a session
        self._silence_ms = self._heard_ms = self._heard = self._said = 0
        self._partial = b""
        self._replies = []

    def step(self, received):
        """Takes the bytes that came from the host, and returns those to send."""
        # Silence comes first: a host that wakes up too late must not find the session alive.
        waited_ms = time.ticks_diff(time.ticks_ms(), self._heard_ms)
        if not self._ended_by and waited_ms > self._silence_ms:
            self._end("silence")
        if received:
            lines = (self._partial + received).split(b"\n")
            self._partial = lines.pop()[:_LONGEST_LINE]
            for line in lines:
                self._hear(line.strip())
        self._tell_changes()
        if not self._replies:
            return b""
        replies, self._replies = self._replies, []
        return b"".join(replies)

    def close(self):
        self._switch(0)
        self._inputs.close()

    def _hear(self, line):
        if not line:
            return
        try:
            if line[-9:] != _check(line[:-9]):
                raise ValueError
            number, command, *values = line[:-9].decode().split()
            number, values = int(number), [int(value) for value in values]
        except ValueError:
            self._end("garbled")
            return
        if command == "hello" and len(values) == 2:
            self._begin(*values)
        elif self._ended_by:
            self._say("ended", self._ended_by)
        elif command != "set" or len(values) != 1 or number != (self._heard + 1) & 0xFFFF:
            self._end("garbled")
        else:
            self._heard, self._heard_ms = number, time.ticks_ms()
            self._switch(values[0])
            now = time.ticks_us() & _TICKS
            self._tell_changes()  # so the answer vouches for the inputs up to its time
            if not self._ended_by:
                self._say("done", now, number)

    def _begin(self, session, silence_ms):
        self._switch(0)
        self._inputs.forget()
        self._ended_by, self._heard, self._said = None, 0, 0
        self._silence_ms, self._heard_ms = silence_ms, time.ticks_ms()
        serial = hexlify(machine.unique_id()).decode()
        self._replies.append(b"\n")  # ends whatever the host had of an earlier line
        self._say("hello", session, PROTOCOL, self._model, serial, self._inputs.word)

    def _end(self, cause):
        self._switch(0)
        if not self._ended_by:
            self._ended_by = cause
            self._say("ended", cause)

    def _tell_changes(self):
        if self._ended_by:
            return
        for when, word in self._inputs.take():
            self._say("inputs", when, word)
        if self._inputs.overflowed:
            self._end("overflow")

    def _switch(self, word):
        for number, pin in enumerate(self._outputs):
            pin.value(word >> number & 1)

    def _say(self, *words):
        body = (str(self._said) + " " + " ".join([str(word) for word in words])).encode()
        self._replies.append(body + _check(body) + b"\n")
        self._said = (self._said + 1) & 0xFFFF


def _check(body):
    return b"*" + hexlify(crc32(body).to_bytes(4, "big"))


def main():
    board = Board(sys.platform, *PINS[sys.platform])
    port = select.poll()
    port.register(sys.stdin, select.POLLIN)
    try:
        while True:
            received = b""
            while len(received) < _LONGEST_LINE and port.poll(0 if received else 1):
                received += sys.stdin.buffer.read(1)
            replies = board.step(received)
            if replies:
                sys.stdout.buffer.write(replies)
    finally:
        # Ctrl-C stays enabled, since mpremote needs it. It must not leave the ECU powered.
        board.close()


if __name__ == "__main__":
    main()
