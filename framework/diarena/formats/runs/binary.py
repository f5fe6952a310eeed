"""The encoded arrays of mzML, mzXML and sqMass."""

import binascii
import re
import zlib
from collections.abc import Callable
from typing import Literal, NamedTuple

import deflate
import numpy as np
import pybase64

from diarena.data.arrays import Floats
from diarena.formats.runs import zstd
from diarena.formats.runs.spectrum import Damage

MAX_VALUES = 1 << 24  # in one array
_MAX_BYTES = 8 * MAX_VALUES
_XML_SPACE = re.compile(rb"\s|&#(?:x0*[9aAdD]|0*(?:9|10|13));")


class Encoding(NamedTuple):
    dtype: str = "<f8"
    zlib: bool = False
    numpress: Callable[[bytes], Floats] | None = None
    zstd: Literal["plain", "shuffled", "dictionary"] | None = None


def from_base64(text: bytes | memoryview) -> bytes:
    try:
        return pybase64.b64decode(text, validate=True)
    except binascii.Error:
        pass
    try:
        return pybase64.b64decode(_XML_SPACE.sub(b"", text), validate=True)
    except binascii.Error:
        raise Damage("an array is not valid base64") from None


def decode(data: bytes, encoding: Encoding, expected: int = 0) -> Floats:
    """The values. `expected`, their stated number, only sizes the buffer: writers get it wrong."""
    if data and encoding.zlib:
        data = _inflate(data, 8 * min(max(expected, 0), MAX_VALUES) + 16)
    elif data and encoding.zstd:
        data = zstd.unpack(data, _MAX_BYTES)
    if not data:
        return np.empty(0)
    if len(data) > (_MAX_BYTES // 2 if encoding.numpress else _MAX_BYTES):
        raise too_long()
    try:
        values = _numbers(data, encoding, expected)
    except Damage:
        raise
    except ValueError:
        raise Damage("an array ends in the middle of a number") from None
    if len(values) > MAX_VALUES:
        raise too_long()
    return values if values.dtype.kind == "f" else values.astype(np.float64)


def _numbers(data: bytes, encoding: Encoding, expected: int) -> np.ndarray:
    if encoding.numpress:
        return encoding.numpress(data)
    if encoding.zstd == "shuffled":
        return zstd.unshuffled(data, encoding.dtype)
    if encoding.zstd == "dictionary":
        distinct, indices = zstd.dictionary(data, encoding.dtype, expected)
        if len(indices) > MAX_VALUES:
            raise too_long()
        return np.asarray(distinct[indices])
    return np.frombuffer(data, encoding.dtype)


def too_long() -> Damage:
    return Damage(f"an array is beyond the limit of {MAX_VALUES:,} values")


def _inflate(data: bytes, likely_size: int) -> bytes:
    try:
        return deflate.zlib_decompress(data, likely_size)  # type: ignore[return-value]
    except deflate.DeflateError:  # either damaged or longer than stated
        inflater = zlib.decompressobj()
    try:
        unpacked = inflater.decompress(data, _MAX_BYTES + 1)
    except zlib.error:
        raise Damage("a zlib-compressed array is damaged") from None
    if not inflater.eof and len(unpacked) <= _MAX_BYTES:
        raise Damage("a zlib-compressed array is cut off")
    return unpacked
