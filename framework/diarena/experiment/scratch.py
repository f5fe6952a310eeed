"""Tables of all runs, kept on disk and read back by run or by key, so that memory stays bounded."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import SEEK_END
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from diarena.data.arrays import Ints, offsets_of

T = TypeVar("T")
Columns: TypeAlias = dict[str, NDArray[Any]]

CHUNK_ROWS = 250_000
_BYTES_IN_MEMORY = 16 << 20


class Block(NamedTuple):
    """Records in the scratch file."""

    file: IO[bytes]
    offset: int
    dtype: np.dtype[np.void]
    size: int

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[np.void]:
        count = (self.size if stop is None else stop) - start
        self.file.seek(self.offset + int(start) * self.dtype.itemsize)
        return np.frombuffer(self.file.read(int(count) * self.dtype.itemsize), self.dtype)

    def columns(self) -> Columns:
        return _joined([self.read()])


class Scratch:
    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def store(self, columns: Mapping[str, NDArray[Any]], order: Ints | None = None) -> Block:
        dtype = np.dtype([(name, a.dtype, a.shape[1:]) for name, a in columns.items()])
        records = np.empty(len(next(iter(columns.values()))), dtype)
        for name, array in columns.items():
            records[name] = array
        offset = self._file.seek(0, SEEK_END)
        self._file.write((records if order is None else records.take(order)).tobytes())
        return Block(self._file, offset, dtype, len(records))


@contextmanager
def scratch_in(folder: Path) -> Iterator[Scratch]:
    with SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=str(folder)) as file:
        yield Scratch(file)


class PerRun(Sequence[T], Generic[T]):
    """A sequence whose items are made when they are asked for."""

    def __init__(self, runs: int, read: Callable[[int], T]) -> None:
        self._runs, self._read = range(runs), read

    def __len__(self) -> int:
        return len(self._runs)

    def __getitem__(self, run: Any) -> Any:
        if isinstance(run, slice):
            return [*map(self._read, self._runs[run])]
        return self._read(self._runs[run])


class Transposer:
    """Takes rows run by run, and gives them back in chunks of whole keys from all runs."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._keys: list[Block] = []
        self._rows: list[Block] = []

    def add(self, key: Ints, **columns: NDArray[Any]) -> None:
        """The next run. Keys are small and not negative; matrices may differ in width."""
        order = np.argsort(key, kind="stable").astype(np.int32)
        self._keys.append(self._scratch.store({"key": key[order].astype(np.int32), "row": order}))
        self._rows.append(self._scratch.store(columns, order))

    def chunks(self, dense: bool = False) -> Iterator[Columns]:
        """With `key` and `run`, and sorted by these; at least one, which may be empty.

        `dense` sizes them for a table of keys by runs.
        """
        cuts = self._cuts(dense)
        for chunk in range(cuts.shape[1] - 1):
            yield self._chunk(cuts[:, chunk], cuts[:, chunk + 1])[0]

    def transform(self, function: Callable[[Columns], Columns]) -> Sequence[Columns]:
        """Apply `function` to each chunk. Its rows come back by run, as they were added."""
        cuts, blocks = self._cuts(False), []
        for chunk in range(cuts.shape[1] - 1):
            columns, order = self._chunk(cuts[:, chunk], cuts[:, chunk + 1])
            blocks.append(self._scratch.store(function(columns), _inverse(order)))
        ends = np.cumsum(np.diff(cuts, axis=1), axis=0)
        starts = ends - np.diff(cuts, axis=1)

        def read(run: int) -> Columns:
            parts = list(map(Block.read, blocks, starts[run], ends[run]))
            return _joined(parts, _inverse(self._keys[run].read()["row"]))

        return PerRun(len(self._keys), read)

    def _cuts(self, dense: bool) -> Ints:
        """[runs, chunks + 1]: where each chunk starts among a run's rows."""
        counts = np.zeros(1, np.int64)
        for block in self._keys:
            before, counts = counts, np.bincount(block.read()["key"], minlength=len(counts))
            counts[: len(before)] += before
        if dense:
            counts = (counts > 0) * -(-len(self._keys) // 8)  # a cell is far smaller than a row
        chunk = offsets_of(counts)[:-1] // CHUNK_ROWS
        bounds = np.r_[0, np.flatnonzero(np.diff(chunk)) + 1, len(counts)]
        return np.array([np.searchsorted(block.read()["key"], bounds) for block in self._keys])

    def _chunk(self, starts: Ints, stops: Ints) -> tuple[Columns, Ints]:
        key = _joined(list(map(Block.read, self._keys, starts, stops)))["key"]
        order = np.argsort(key, kind="stable")
        run = np.repeat(np.arange(len(starts), dtype=np.int32), stops - starts)
        columns = _joined(list(map(Block.read, self._rows, starts, stops)), order)
        return columns | {"key": key[order], "run": run[order]}, order


def _inverse(order: Ints) -> Ints:
    inverse = np.empty_like(order)
    inverse[order] = np.arange(len(order))
    return inverse


def _joined(parts: list[NDArray[np.void]], order: Ints | None = None) -> Columns:
    """Narrower matrices are padded with NaN."""
    columns = {}
    for name in parts[0].dtype.names or ():
        arrays: list[NDArray[Any]] = [part[name] for part in parts]
        if arrays[0].ndim == 2:
            width = max(array.shape[1] for array in arrays)
            arrays = [_widened(array, width) for array in arrays]
        whole = np.concatenate(arrays)
        columns[name] = whole if order is None else whole.take(order, axis=0)
    return columns


def _widened(matrix: NDArray[Any], width: int) -> NDArray[Any]:
    if matrix.shape[1] == width:
        return matrix
    return np.pad(matrix, ((0, 0), (0, width - matrix.shape[1])), constant_values=np.nan)
