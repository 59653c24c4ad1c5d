"""An exercise's answer and tolerance, written so that a glance does not give them away.

This is no secret: the solutions come with the package.
"""

import struct
import zlib

from sislib._messages import Refusal

NUMBERS = struct.Struct("<2d")


def encode(expected: float, tolerance: float) -> str:
    numbers = NUMBERS.pack(expected, tolerance)
    return f"{numbers.hex()}{zlib.crc32(numbers):08x}"


def decode(key: str) -> tuple[float, float]:
    """Return the answer and the tolerance. A key that was edited fails its checksum."""
    try:
        expected, tolerance = NUMBERS.unpack_from(bytes.fromhex(key))
        if encode(expected, tolerance) == key:
            return expected, tolerance
    except (TypeError, ValueError, struct.error):
        pass
    raise Refusal(
        "This self-check's key has been changed. Undo the edit, or take the cell from a new copy: "
        "sislib copy DIR --student"
    )
