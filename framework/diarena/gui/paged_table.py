"""A table, searched and sorted on the server: the page gets one screen of rows at a time."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diarena.data.arrays import Ints

PAGE_ROWS = 50


class PagedTable:
    """Texts are held as codes, so that a search reads each distinct text once."""

    def __init__(self, table: pa.Table, unseen: Collection[str]) -> None:
        """`unseen` columns serve the search or the order, and are not sent."""
        names = table.column_names
        numbers = [name for name in names if pa.types.is_primitive(table[name].type)]
        numbers = [name for name in numbers if not pa.types.is_null(table[name].type)]
        self._size = len(table)
        self._numbers = {name: table[name].to_numpy() for name in numbers}
        self._texts = {name: coded(table[name]) for name in names if name not in self._numbers}
        self._searched = [(pc.utf8_lower(texts), codes) for texts, codes in self._texts.values()]
        self._orders: dict[tuple[str, bool], Ints] = {}
        self.columns = [name for name in names if name not in unseen and not self._is_blank(name)]
        self.runs: list[str] = self._texts["Run"][0].to_pylist() if "Run" in self._texts else []

    def page(
        self, search: str = "", run: str = "", sort: str = "", falling: bool = False, start: int = 0
    ) -> dict[str, Any]:
        """Rows in which every word of `search` is part of some text, whatever its case."""
        keep = np.ones(self._size, bool)
        if run:
            keep &= self._texts["Run"][1] == (self.runs.index(run) if run in self.runs else -1)
        for word in pc.utf8_lower(pa.array(search.split(), pa.string())).to_pylist():
            found = np.zeros(self._size, bool)
            for texts, codes in self._searched:
                matches = pc.match_substring(texts, word)
                if matches.true_count:
                    found |= matches.to_numpy(zero_copy_only=False)[codes]
            keep &= found
        if sort in self.columns:
            order = self._order(sort, falling)
            rows = order[keep[order]]
        else:
            rows = np.flatnonzero(keep)
        shown = rows[max(start, 0) :][:PAGE_ROWS]
        cells = pa.table({name: self._cells(name, shown) for name in self.columns})
        return {"rows": cells.to_pylist(), "matches": len(rows), "total": self._size}

    def _is_blank(self, name: str) -> bool:
        return name in self._texts and self._texts[name][0][:2].to_pylist() == [""]

    def _order(self, name: str, falling: bool) -> Ints:
        if (name, falling) not in self._orders:
            key = self._numbers[name] if name in self._numbers else self._texts[name][1]
            keys = [key]
            if name == "Q.Value" and "CScore" in self._numbers:  # thousands share the lowest
                keys.insert(0, -self._numbers["CScore"])
            order = np.lexsort([-k for k in keys] if falling else keys)  # NaN is last either way
            self._orders[name, falling] = order.astype(np.int32)
        return self._orders[name, falling]

    def _cells(self, name: str, rows: Ints) -> pa.Array:
        if name in self._numbers:
            values = self._numbers[name][rows]
            return pa.array(values, mask=~np.isfinite(values))
        texts, codes = self._texts[name]
        return texts.take(codes[rows])


def coded(column: pa.ChunkedArray) -> tuple[pa.Array, Ints]:
    """The distinct texts in order, and each row's place among them."""
    coded = column.cast(pa.large_string()).fill_null("").combine_chunks().dictionary_encode()
    order = pc.sort_indices(coded.dictionary).to_numpy()
    rank = np.argsort(order).astype(np.int32)
    return coded.dictionary.take(order), rank[coded.indices.to_numpy()]
