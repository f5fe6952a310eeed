"""Zstandard arrays of mzML, and the two rearrangements that may precede the compression."""

import struct

import numpy as np
import pyarrow as pa

from diarena.formats.runs.spectrum import Damage

_BLOCK_BYTES = 1 << 18
_HEADER = struct.Struct("<QQ")


def unpack(data: bytes, limit: int) -> bytes:
    """Stops soon after `limit` bytes. A frame need not state its size, so it is streamed."""
    unpacked = bytearray()
    try:
        with pa.CompressedInputStream(pa.BufferReader(data), "zstd") as stream:
            while len(unpacked) <= limit and (block := stream.read(_BLOCK_BYTES)):
                unpacked += block
    except OSError:
        raise Damage("a zstd-compressed array is cut off or damaged") from None
    return bytes(unpacked)


def unshuffled(data: bytes, dtype: str) -> np.ndarray:
    """From the first bytes of all values, then all second bytes, and so on."""
    planes = np.frombuffer(data, np.uint8).reshape(np.dtype(dtype).itemsize, -1)
    return planes.T.flatten().view(dtype)


def dictionary(data: bytes, dtype: str, expected: int) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, and the index of each element in them.

    The header gives where the indices start and the number of distinct values. Both parts are
    shuffled, and indices have the fewest bytes that will do.
    """
    damaged = Damage("a dictionary-encoded array is damaged")
    if len(data) < _HEADER.size:
        raise damaged
    start, count = _HEADER.unpack_from(data)
    if not count:
        return np.empty(0), np.empty(0, np.uint8)
    if not _HEADER.size + count * np.dtype(dtype).itemsize == start <= len(data):
        raise damaged
    width = next(width for width in (1, 2, 4) if count <= 256**width)
    if count == 256**width and len(data) - start == 2 * width * expected:
        width *= 2  # implementations differ on a dictionary that is exactly full
    indices = unshuffled(data[start:], f"<u{width}")
    if indices.max(initial=0) >= count:
        raise damaged
    return unshuffled(data[_HEADER.size : start], dtype), indices
