"""A report's two tables on the page: one row per run and precursor, and one per protein group."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from diarena.errors import InputError
from diarena.gui.paged_table import PagedTable, coded

_TEXTS = ("Run", "Precursor.Id", "Protein.Group", "Genes", "Consensus.Class")
_NUMBERS = ("Q.Value", "RT", "Precursor.Quantity", "Precursor.Normalised", "Decoy")
_UNSEEN = ("Protein.Ids", "Protein.Names", "CScore")
_MODIFICATION = r"\([^()]*(\([^()]*\)[^()]*)*\)|\[[^\]]*\]"
_OF_GROUP = ("Protein.Group", "Genes", "Protein.Names", "Protein.Ids")
_PROTEIN_QUANTITIES = ("PG.MaxLFQ", "PG.Normalised")


class ReportTable(PagedTable):
    def __init__(self, path: Path) -> None:
        super().__init__(_read(path, [*_TEXTS, *_NUMBERS, *_UNSEEN]), _UNSEEN)
        ids, codes = self._texts["Precursor.Id"]
        plain = pc.replace_substring_regex(ids, _MODIFICATION, "")
        self._searched.append((pc.utf8_lower(plain), codes))


class ProteinTable(PagedTable):
    """Column `quantity N` is of the Nth of `runs`, and `q-value N` is the group's there."""

    def __init__(self, path: Path, runs: Sequence[str]) -> None:
        names = [*_OF_GROUP, *_PROTEIN_QUANTITIES, "Run", "Precursor.Id", "PG.Q.Value", "Decoy"]
        report = _read(path, names)
        keep = pc.not_equal(report["Protein.Group"], "")
        if "Decoy" in report.column_names:
            keep = pc.and_(keep, pc.invert(report["Decoy"].cast(pa.bool_())))
        report = report.filter(keep)
        groups, group = coded(report["Protein.Group"])
        run = pc.index_in(report["Run"], pa.array(runs, pa.string())).to_numpy()

        def by_run(name: str) -> np.ndarray:
            matrix = np.full((len(groups), len(runs)), np.nan, np.float32)
            if name in report.column_names:
                np.fmin.at(matrix, (group, run), report[name].cast(pa.float64()).to_numpy())
            return matrix

        for self.quantity in _PROTEIN_QUANTITIES:
            quantities = by_run(self.quantity)
            if (measured := quantities > 0).any():
                break
        quantities[~measured] = np.nan
        firsts = np.unique(group, return_index=True)[1]
        columns = {n: report[n].take(firsts) for n in _OF_GROUP if n in report.column_names}
        ids, precursor = coded(report["Precursor.Id"])
        pairs = np.unique(group.astype(np.int64) * len(ids) + precursor)
        columns["Precursors"] = np.bincount(pairs // max(len(ids), 1), minlength=len(groups))
        for prefix, matrix in (("quantity", quantities), ("q-value", by_run("PG.Q.Value"))):
            columns |= {f"{prefix} {at}": values for at, values in enumerate(matrix.T)}
        super().__init__(pa.table(columns), ["Protein.Ids"])


def _read(path: Path, wanted: Sequence[str]) -> pa.Table:
    try:
        present = pq.read_schema(path).names
        return pq.read_table(path, columns=[name for name in wanted if name in present])
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path}: it is damaged ({error}). Repeat the search.") from None
