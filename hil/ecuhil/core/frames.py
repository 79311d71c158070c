"""CAN frames as the bench holds them: rows of one numpy array, which C reads as it is."""

import struct

import numpy as np
from numpy.typing import NDArray

FRAME = np.dtype(
    [
        ("id", np.uint32),
        ("channel", np.uint8),
        ("extended", np.uint8),
        ("fd", np.uint8),
        ("length", np.uint8),
        ("data", np.uint8, (64,)),
    ]
)
Frames = NDArray[np.void]
ROW = struct.Struct("=IBBBB64s")  # packs one FRAME
