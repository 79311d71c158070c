"""A stand-in for a supplier's emergency braking ECU, on python-can and cantools alone.

It knows nothing of ecuproof, and assumes a straight road. It is no code for a car.
"""

import argparse
import binascii
import contextlib
import time
from pathlib import Path

import can
import cantools

DBC = cantools.database.load_file(Path(__file__).with_name("fca.dbc"))
INPUTS = {m.frame_id: m for m in DBC.messages if "FCA" not in m.senders}
OBJECTS = [m.name for m in DBC.messages if m.name.startswith("RADAR_Object")]

PROFILE_1 = {"EMS_Driver": 0x0120, "RADAR_State": 0x0200, "FCA_Display": 0x0141}
PROFILE_2 = (7, 42, 19, 88, 131, 5, 240, 77, 160, 33, 201, 94, 12, 175, 58, 226)
PROFILE_5 = {"ESP_Wheels": 0x10A0, "FCA_Brake": 0x1140}

CYCLE_S, TIMEOUT_S, LAMP_TEST_S = 0.02, 0.5, 1.5
CONFIRM_S, RELEASE_S = 0.12, 0.6
WARNING_LEAD_S, LATE_LEAD_S = 1.3, 0.4
DELAY_S, PLANNED_MPS2, SPARE_M, FULL_BRAKING_G = 0.6, 7.0, 1.5, 1.0
HALF_PATH_M, WALKING_MPS, KICK_DOWN_PERCENT = 1.3, 0.8, 90


def crc8(data, polynomial, crc):
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ polynomial if crc & 0x80 else crc << 1) & 0xFF
    return crc


def e2e_header(name, data):
    """The CRC with which this frame must start. It is empty if the message is unprotected."""
    if name in PROFILE_1:
        return bytes([crc8(PROFILE_1[name].to_bytes(2, "little") + data[1:], 0x1D, 0)])
    if name in OBJECTS:
        return bytes([crc8([*data[1:], PROFILE_2[data[1] & 15]], 0x2F, 0xFF) ^ 0xFF])
    if name in PROFILE_5:
        covered = data[2:] + PROFILE_5[name].to_bytes(2, "little")
        return binascii.crc_hqx(covered, 0xFFFF).to_bytes(2, "little")
    return b""


def spare_time(radar):
    """Seconds until we must brake for this object, or None if it is no danger."""
    closing, gap = radar["Closing"] / 3.6, radar["Range"] / 100
    if radar["Type"] == "Other" or closing < 0.5:
        return None
    right, rightward = radar["Right"] / 100, radar["Rightward"] / 3.6
    if radar["Type"] == "Person" and abs(rightward) > WALKING_MPS:
        right += rightward * gap / closing
    if abs(right) > HALF_PATH_M:
        return None
    return (gap - SPARE_M) / closing - DELAY_S - closing / (2 * PLANNED_MPS2)


class Ecu:
    """Give it each frame, and call `cycle` every CYCLE_S. Times are in seconds."""

    def __init__(self, late_warning=False):
        self.lead_s = LATE_LEAD_S if late_warning else WARNING_LEAD_S
        self.awake = False
        self.restart(0.0)

    def restart(self, now):
        self.started, self.cycles = now, 0
        self.signals = {}
        self.heard = {message.name: now for message in INPUTS.values()}
        self.evidence_s, self.last_threat = 0.0, now
        self.warning = self.braking = self.overridden = False

    def receive(self, frame, now):
        message, data = INPUTS.get(frame.arbitration_id), bytes(frame.data)
        if not message or len(data) != message.length:
            return
        if not data.startswith(e2e_header(message.name, data)):
            return
        signals = message.decode(data)
        if message.name == "GW_Terminals":
            was_awake, self.awake = self.awake, signals["Key"] in ("Run", "Crank")
            if self.awake and not was_awake:
                self.restart(now)
        before = self.signals.get(message.name, {})
        if "Alive" not in signals or signals["Alive"] != before.get("Alive"):
            self.signals[message.name], self.heard[message.name] = signals, now

    def cycle(self, now):
        if now - self.heard["GW_Terminals"] > TIMEOUT_S:
            self.awake = False
        if not self.awake:
            return []
        lamp_test, faulty = now - self.started < LAMP_TEST_S, self.is_faulty(now)
        if lamp_test or faulty:
            self.warning = self.braking = False
        else:
            self.decide(now)
        warning, braking = (on and not self.overridden for on in (self.warning, self.braking))
        symbol = "Collision" if warning else "LampTest" if lamp_test else "Dark"
        self.cycles += 1
        return [
            self.frame("FCA_Brake", Acceleration=-FULL_BRAKING_G * braking, Active=braking),
            self.frame("FCA_Display", Chime=warning, Symbol=symbol, FaultLamp=lamp_test or faulty),
        ]

    def is_faulty(self, now):
        if len(self.signals) < len(INPUTS) or now - min(self.heard.values()) > TIMEOUT_S:
            return True
        return (
            "Error" in (*self.signals["ESP_Wheels"].values(), self.signals["EMS_Driver"]["Pedal"])
            or self.signals["RADAR_State"]["Health"] != "Good"
            or self.signals["GW_Network"]["Mode"] != "Normal"
            or self.signals["GW_Network"]["Battery"] < 9
        )

    def decide(self, now):
        driver = self.signals["EMS_Driver"]
        moving = self.signals["ESP_Wheels"]["SpeedRearLeft"] > 1 and driver["Gear"] == "Drive"
        times = [spare_time(self.signals[name]) for name in OBJECTS if moving]
        spare = min((each for each in times if each is not None), default=float("inf"))
        threat = spare < WARNING_LEAD_S
        self.evidence_s = min(
            max(self.evidence_s + (CYCLE_S if threat else -CYCLE_S), 0), CONFIRM_S
        )
        if self.evidence_s == CONFIRM_S:
            self.last_threat = now
            self.warning |= spare < self.lead_s
            self.braking |= spare < 0
            self.overridden |= driver["Pedal"] > KICK_DOWN_PERCENT
        elif now - self.last_threat > RELEASE_S:
            self.warning = self.braking = self.overridden = False

    def frame(self, name, **signals):
        message = DBC.get_message_by_name(name)
        alive = self.cycles % (15 if name in PROFILE_1 else 256)
        data = message.encode({**signals, "Alive": alive, "Crc": 0})
        header = e2e_header(name, data)
        return can.Message(
            arbitration_id=message.frame_id, is_extended_id=False, data=header + data[len(header) :]
        )


def run(ecu, bus):
    due = time.monotonic()
    while True:
        # Frames first: after a pause of this process, they show that no sender has timed out.
        while frame := bus.recv(max(due - time.monotonic(), 0.001)):
            ecu.receive(frame, time.monotonic())
        now = time.monotonic()
        for frame in ecu.cycle(now):
            bus.send(frame)
        due = max(due + CYCLE_S, now)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("channel", help="the port or channel of its CAN adapter")
    parser.add_argument("--interface", default="slcan", help="of python-can (default: slcan)")
    parser.add_argument("--late-warning", action="store_true", help="breaks UN R152 5.2.1.1")
    options = parser.parse_args()
    try:
        with can.Bus(options.channel, options.interface, bitrate=500_000) as bus:
            print(f"Listening on {options.channel}. Ctrl-C ends it.", flush=True)
            with contextlib.suppress(KeyboardInterrupt):
                run(Ecu(options.late_warning), bus)
    except (can.CanError, OSError) as error:
        raise SystemExit(f"{options.channel}: {error}") from None


if __name__ == "__main__":
    main()
