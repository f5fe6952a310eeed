"""The contract of a report reader, and the base of those that read one table."""

from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import ClassVar

import pandas as pd

from diarena.errors import InputError
from diarena.formats.readers import Reader
from diarena.formats.sqlite import SQLITE_MAGIC
from diarena.formats.table_layout import header_key
from diarena.formats.tables import Column, read_table, table_headers
from diarena.formats.text import line_blocks, preview


class ReportReader(Reader):
    r"""Reads the report of another program, to combine, quantify or benchmark it.

    The first reader that recognises a file reads it. Those of plugins are asked before the built-in
    ones.

    Examples
    --------
    >>> class HitList(api.ReportReader):
    ...     "A table with the headers file, ion, protein and q."
    ...     def recognises(self, path, head):
    ...         return head.startswith(b"file,ion,protein,q")
    ...     def read(self, path):
    ...         names = ["Run", "Precursor.Id", "Protein.Ids", "Q.Value"]
    ...         return pd.read_csv(path, header=0, names=names)
    >>> _ = Path("hits.csv").write_text("file,ion,protein,q\nhela,LVNELTEFAK2,P02769,0.001")
    >>> _ = diarena.use_plugin(HitList)
    >>> diarena.read_report("hits.csv").attrs["program"]
    'hit_list'
    """

    @abstractmethod
    def read(self, path: Path) -> pd.DataFrame:
        """Read the whole report.

        Spellings stay as in the file. Of several rows of a precursor in a run, the first of those
        with the lowest q-value is kept.

        Parameters
        ----------
        path
            A file that this reader recognises.

        Returns
        -------
        pd.DataFrame
            The file's rows under DIA-NN's column names, with times in minutes. Needed are `Run` or
            `File.Name`; `Precursor.Id`, or `Modified.Sequence` and `Precursor.Charge`; a protein
            column; and `Q.Value` or a quantity.
        """


def text(*spellings: str, required: bool = False) -> Column:
    return Column(spellings, "text", required)


def number(*spellings: str, required: bool = False) -> Column:
    return Column(spellings, "number", required)


def flag(*spellings: str) -> Column:
    return Column(spellings, "flag", False)


class TableReportReader(ReportReader):
    columns: ClassVar[Mapping[str, Column]]
    marks: ClassVar[tuple[tuple[str, ...], ...]]
    """A table is of this kind if it has a header from each of these groups."""

    def recognises(self, path: Path, head: bytes) -> bool:
        if not head or head.startswith(SQLITE_MAGIC):
            return False
        return self._is_in_columns(path) or self._is_marked(
            preview(head).partition("\n")[0].split(" ")
        )

    def read(self, path: Path) -> pd.DataFrame:
        if self._is_in_columns(path):
            return self.converted(read_table(path, self.columns))
        with _with_tabs(path) as copy:
            return self.converted(read_table(copy, self.columns))

    def converted(self, table: pd.DataFrame) -> pd.DataFrame:
        """What renaming the columns leaves to do."""
        return table

    def _is_in_columns(self, path: Path) -> bool:
        return self._is_marked(table_headers(path, chain.from_iterable(self.marks)))

    def _is_marked(self, headers: Iterable[str]) -> bool:
        keys = set(map(header_key, headers))
        return all(keys.intersection(map(header_key, group)) for group in self.marks)


@contextmanager
def _with_tabs(path: Path) -> Iterator[Path]:
    """A copy of a table whose cells are separated by spaces, as R writes it."""
    with TemporaryDirectory() as folder:
        copy = Path(folder, "table")
        with copy.open("wb") as stream:
            stream.writelines(block.replace(b" ", b"\t") for _, block in line_blocks(path))
        try:
            yield copy
        except InputError as error:
            raise InputError(str(error).replace(str(copy), str(path))) from None


def in_minutes(table: pd.DataFrame, columns: Collection[str]) -> pd.DataFrame:
    return table.assign(**{name: table[name] / 60 for name in columns if name in table})


def by_precursor(table: pd.DataFrame) -> pd.DataFrame:
    """One row for the rows of a precursor's fragments. Their sum stands in for its quantity."""
    names = ("Run", "File.Name", "Precursor.Id", "Modified.Sequence", "Precursor.Charge", "Decoy")
    keys = [name for name in (*names, "label") if name in table]
    if "fragment_area" in table and "Precursor.Quantity" not in table:
        # A peptide that is listed under several proteins repeats its fragments.
        groups = [*keys, *(name for name in ("Protein.Ids",) if name in table)]
        areas = table.groupby(groups, dropna=False)["fragment_area"]
        table = table.assign(**{"Precursor.Quantity": areas.transform("sum")})
    return table.drop_duplicates([*keys, *table.columns.intersection(["Protein.Ids"])])
