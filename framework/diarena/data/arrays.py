"""Array types, and what all tables of arrays have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
"""A NumPy array of floating-point numbers, of any width and shape."""
Ints: TypeAlias = NDArray[np.integer[Any]]
"""A NumPy array of integers, of any width and shape."""
Bools: TypeAlias = NDArray[np.bool_]
"""A NumPy array of booleans."""
Rows: TypeAlias = Ints | Bools | slice
"""A choice of rows: their numbers, a mask or a slice."""


@dataclass(frozen=True, eq=False)
class Table:
    """A dataclass of arrays with one row per item, or None; keyword-only fields hold for all."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def arrays(self) -> dict[str, Any]:
        values = ((f.name, getattr(self, f.name)) for f in fields(self) if not f.kw_only)
        return {name: value for name, value in values if value is not None}

    def take(self, rows: Rows) -> Self:
        return replace(self, **{name: array[rows] for name, array in self.arrays().items()})

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        """Rows of all parts. Narrower matrices are padded with zeros on the right."""
        names = parts[0].arrays()
        joined = {name: _stack([getattr(part, name) for part in parts]) for name in names}
        return replace(parts[0], **joined)


def _stack(arrays: list[NDArray[Any]]) -> NDArray[Any]:
    if arrays[0].ndim == 2:
        width = max(array.shape[1] for array in arrays)
        arrays = [array if array.shape[1] == width else padded(array, width) for array in arrays]
    return np.concatenate(arrays)


def offsets_of(counts: Ints) -> NDArray[np.int64]:
    """Where each of consecutive runs of these lengths starts, and where the last ends."""
    offsets = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=offsets[1:])
    return offsets


def gather_ragged(offsets: Ints, rows: Rows) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """For some rows of a ragged array: their new offsets, and the positions of their items."""
    starts = offsets[:-1][rows]
    counts = offsets[1:][rows] - starts
    taken = offsets_of(counts)
    return taken, np.repeat(starts - taken[:-1], counts) + np.arange(taken[-1])


def padded(values: NDArray[Any], columns: int) -> NDArray[Any]:
    """Cut a matrix, or fill it with zeros, to a number of columns.

    Parameters
    ----------
    values
        A matrix.
    columns
        How many columns it is to have.

    Returns
    -------
    NDArray
        A new matrix of the same type.

    Examples
    --------
    >>> api.padded(np.array([[1, 2]]), 3).tolist()
    [[1, 2, 0]]
    """
    result = np.zeros((len(values), columns), values.dtype)
    result[:, : values.shape[1]] = values[:, :columns]
    return result
