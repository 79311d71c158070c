"""A trace as a NumPy .npz file, bit for bit."""

import io
import json
import zipfile

import numpy as np

from ecuhil.core.serial import plain
from ecuhil.core.trace import Channel, Trace, Waveform

_TIME, _ROWS, _CHANNEL, _ABOUT = "time", "rows", "channel.", "about.json"


def trace_bytes(trace: Trace) -> bytes:
    about = {
        "name": trace.name,
        "units": {name: channel.unit for name, channel in trace.channels.items()},
        "waveforms": dict(trace.waveforms),
    }
    arrays: dict[str, np.ndarray] = {_TIME: trace.time}
    arrays |= {_CHANNEL + name: channel.samples for name, channel in trace.channels.items()}
    if trace.rows is not None:
        arrays[_ROWS] = trace.rows
    packed = io.BytesIO()
    # Not np.savez_compressed, whose level costs more time than the test took.
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(_ABOUT, "w") as file:
            file.write(json.dumps(plain(about)).encode())
        for name, samples in arrays.items():
            with archive.open(f"{name}.npy", "w") as file:
                np.save(file, samples, allow_pickle=False)
    return packed.getvalue()


def trace_from(data: bytes) -> Trace:
    with np.load(io.BytesIO(data), allow_pickle=False) as arrays:
        about = json.loads(arrays[_ABOUT])
        channels = {n: Channel(arrays[_CHANNEL + n], unit) for n, unit in about["units"].items()}
        waveforms = {
            name: Waveform(**fields | {"edges": tuple(fields["edges"])})
            for name, fields in about["waveforms"].items()
        }
        return Trace(about["name"], arrays[_TIME], channels, waveforms, arrays.get(_ROWS))
