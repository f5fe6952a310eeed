"""Named arrays and a JSON header in one file that can be mapped into memory. No pickle.

The file is the magic, the header's length and CRC-32 (two little-endian uint32), the header,
and the arrays, each aligned to 64 bytes and with its own CRC-32 in the header.
"""

import json
import math
import mmap
import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import deflate
import numpy as np
from numpy.typing import NDArray

from diarena.errors import InputError
from diarena.formats.files import atomic, opened
from diarena.log import log

_PREFIX = struct.Struct("<16sII")
_ALIGNMENT = 64
_DTYPES = {"|b1", "|u1", "|i1"} | {f"<{kind}{size}" for kind in "uif" for size in (2, 4, 8)}
_REMEDY = "Convert it again from the original file."


def magic(kind: str) -> bytes:
    """The first bytes of a store of this kind, a word of up to 7 letters such as "run"."""
    return f"\x89DIARENA {kind}".encode("latin-1").ljust(16, b"\0")


def write_arrays(
    path: Path, kind: str, version: int, meta: Any, arrays: Mapping[str, NDArray[Any]]
) -> None:
    """Write atomically. `meta` is anything that JSON can hold; the arrays hold numbers."""
    plain = {name: np.ascontiguousarray(array) for name, array in arrays.items()}
    entries, end = {}, 0
    for name, array in plain.items():
        if array.dtype.str not in _DTYPES:
            raise TypeError(f"the array '{name}' has the type {array.dtype}, not a number's")
        entries[name] = [array.dtype.str, array.shape, end, deflate.crc32(_bytes_of(array))]
        end = _aligned(end + array.nbytes)
    header = json.dumps({"version": version, "size": end, "meta": meta, "arrays": entries}).encode()
    with atomic(path) as partial, partial.open("wb") as stream:
        stream.write(_PREFIX.pack(magic(kind), len(header), deflate.crc32(header)) + header)
        for array in plain.values():
            stream.write(bytes(-stream.tell() % _ALIGNMENT))
            stream.write(_bytes_of(array))
        stream.write(bytes(-stream.tell() % _ALIGNMENT))


def read_header(path: Path, kind: str, version: int) -> tuple[dict[str, Any], int]:
    """The header of a whole file of at most this version, and where its arrays start."""
    with opened(path), path.open("rb") as stream:
        size = path.stat().st_size
        found, length, checksum = _PREFIX.unpack(stream.read(_PREFIX.size).ljust(_PREFIX.size))
        text = stream.read(min(length, size))
    if found != magic(kind):
        raise InputError(f"{path}: this is not a Diarena {kind} file. If it is packed, unpack it.")
    if len(text) < length:
        raise InputError(f"{path}: the file is cut off in its header. {_REMEDY}")
    try:
        if deflate.crc32(text) != checksum:
            raise ValueError
        header = json.loads(text)
        found_version, start = header["version"], _aligned(_PREFIX.size + length)
        expected = start + header["size"]
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged(path, "its header is unreadable") from None
    if found_version not in range(1, version + 1):
        raise InputError(
            f"{path}: it has format version {found_version}, and this Diarena reads "
            f"up to version {version}. {_REMEDY}"
        )
    if size < expected:
        raise InputError(f"{path}: the file is cut off at byte {size} of {expected}. {_REMEDY}")
    return header, start


def read_arrays(path: Path, kind: str, version: int) -> tuple[Any, dict[str, NDArray[Any]]]:
    """`meta` and the arrays. They are writable, but no change reaches the file.

    Checksums catch accidents. A caller whose kernels rely on invariants must check those too.
    """
    header, start = read_header(path, kind, version)
    with opened(path), path.open("rb") as stream:
        mapped = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)
    arrays = {}
    try:
        for name, (dtype, shape, offset, checksum) in header["arrays"].items():
            if dtype not in _DTYPES or offset % _ALIGNMENT or min(offset, *shape) < 0:
                raise ValueError(f"the array '{name}' has a wrong type or place")
            array = np.frombuffer(mapped, dtype, math.prod(shape), start + offset)
            if deflate.crc32(_bytes_of(array)) != checksum:
                raise ValueError(f"the array '{name}' fails its checksum")
            arrays[name] = array.reshape(shape)
        return header["meta"], arrays
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
        raise damaged(path, str(error)) from None


def is_whole(path: Path, kind: str, version: int) -> bool:
    """Of a file that only saves time, and is made again if it is missing or damaged."""
    if not path.exists():
        return False
    try:
        read_arrays(path, kind, version)
    except InputError:
        log.warning("%s is damaged, and is made again.", path)
        return False
    return True


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path}: the file is damaged ({cause}). {_REMEDY}")


def _aligned(position: int) -> int:
    return position + -position % _ALIGNMENT


def _bytes_of(array: NDArray[Any]) -> memoryview:
    return array.reshape(-1).view(np.uint8).data
