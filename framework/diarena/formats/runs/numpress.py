"""Decoders of MS-Numpress (Teleman et al. 2014, Mol Cell Proteomics 13:1537).

The reference decoder can end the process on damaged bytes; these raise Damage.
"""

import struct

import numpy as np

from diarena.data.arrays import Floats, Ints
from diarena.formats.runs.spectrum import Damage
from diarena.kernels import kernel


def decode_linear(data: bytes) -> Floats:
    """A scale, two values, then each value's distance from the line through the last two."""
    if len(data) == 8:
        return np.empty(0)
    if len(data) < 16 and len(data) != 12:
        raise Damage("a Numpress array is cut off")
    first = np.frombuffer(data[8:16], "<u4").astype(np.int64)
    residuals = _integers(data[16:]).view(np.int32)
    steps = np.cumsum(np.concatenate([np.diff(first), residuals]))
    return (first[0] + np.concatenate([[0], np.cumsum(steps)])) / _scale(data)


def decode_pic(data: bytes) -> Floats:
    """Positive integers."""
    return _integers(data).astype(np.float64)


def decode_slof(data: bytes) -> Floats:
    """A scale, then the scaled log(1 + x) in 16 bits."""
    if len(data) < 8 or len(data) % 2:
        raise Damage("a Numpress array is cut off")
    logs = np.frombuffer(data, "<u2", offset=8)
    with np.errstate(over="ignore"):
        return np.expm1(logs / _scale(data)) if len(logs) else np.empty(0)


def _scale(data: bytes) -> float:
    (scale,) = struct.unpack_from(">d", data)
    if not scale > 1e-100:
        raise Damage(f"a Numpress array has the impossible scale {scale}")
    return float(scale)


def _integers(data: bytes) -> Ints:
    values, whole = _unpack_nibbles(np.frombuffer(bytearray(data), np.uint8))
    if not whole:
        raise Damage("a Numpress array is cut off")
    return values


@kernel
def _unpack_nibbles(data: Ints) -> tuple[Ints, bool]:
    """32-bit integers, and whether the last was whole.

    Each is a nibble n, then its other nibbles from the lowest. It omits n leading nibbles 0x0
    or, for n above 8, n - 8 leading nibbles 0xf.
    """
    end = 2 * len(data)
    values = np.empty(end, np.uint32)
    count = at = 0
    while at < end:
        head = _nibble(data, at)
        at += 1
        if at == end and head == 0:  # fills the last byte
            break
        stored = 8 - head if head <= 8 else 16 - head
        if at + stored > end:
            return values[:count], False
        value = 0 if head <= 8 else -1 << 4 * stored
        for i in range(stored):
            value |= _nibble(data, at + i) << 4 * i
        values[count] = value & 0xFFFFFFFF
        count += 1
        at += stored
    return values[:count], True


@kernel
def _nibble(data: Ints, at: int) -> int:
    return (np.int64(data[at >> 1]) >> (0 if at & 1 else 4)) & 15  # type: ignore[return-value]
