"""Columns of text as flat bytes with offsets, which compiled loops can read."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from diarena.data.arrays import Ints


def flat_bytes(texts: Any) -> tuple[Ints, Ints]:
    """Offsets from 0 and the UTF-8 bytes of any sequence of strings."""
    array = texts if isinstance(texts, pa.Array | pa.ChunkedArray) else pa.array(texts)
    array = array.cast(pa.large_string())
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    _, offset_buffer, data_buffer = array.buffers()
    if not len(array):
        return np.zeros(1, np.int64), np.zeros(0, np.uint8)
    offsets = np.frombuffer(offset_buffer, np.int64)[array.offset : array.offset + len(array) + 1]
    data = np.frombuffer(data_buffer or b"", np.uint8)[offsets[0] : offsets[-1]]
    return offsets - offsets[0], data.copy()


def arrow_strings(offsets: Ints, data: Ints) -> pa.Array:
    buffers = (np.ascontiguousarray(offsets, np.int64), np.ascontiguousarray(data, np.uint8))
    return pa.LargeStringArray.from_buffers(len(offsets) - 1, *map(pa.py_buffer, buffers))


def string_series(array: pa.Array) -> pd.Series:
    return pd.Series(pd.array(array, dtype="str"))
