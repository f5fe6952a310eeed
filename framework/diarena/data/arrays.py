"""Array types, and what all tables of arrays have in common."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Rows: TypeAlias = Ints | Bools | slice


@dataclass(frozen=True, eq=False)
class Table:
    """A dataclass whose fields are arrays with one row per item; keyword-only ones hold for all."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def arrays(self) -> dict[str, Any]:
        return {
            field.name: getattr(self, field.name) for field in fields(self) if not field.kw_only
        }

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
    """A matrix cut, or filled with zeros, to exactly that many columns."""
    result = np.zeros((len(values), columns), values.dtype)
    result[:, : values.shape[1]] = values[:, :columns]
    return result
