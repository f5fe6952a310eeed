"""Any program's report as one table, with a row for each run and precursor."""

from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from diarena import registry
from diarena.errors import InputError, PluginError
from diarena.formats.files import head
from diarena.formats.gene_names import checked_genes
from diarena.formats.libraries.proteins import all_decoys, tidied, united
from diarena.formats.readers import reader_for
from diarena.formats.reports.columns import (
    ALWAYS,
    MOBILITIES,
    NUMBERS,
    PROTEINS,
    QUANTITIES,
    SCORE_PREFIX,
    TEXTS,
)
from diarena.formats.reports.names import precursor_names, run_names
from diarena.formats.reports.openswath import OswReader
from diarena.formats.sqlite import SQLITE_MAGIC
from diarena.formats.table_layout import header_key
from diarena.formats.tables import table_headers
from diarena.log import log

_HOOK = "report_readers"
_KEY = ["Run", "Precursor.Id", "Decoy"]
_LARGEST_QUANTITY = 1e30  # sums of them are kept in single precision
_LEAST_MOBILITY = 0.01  # for a run without any, DIA-NN writes 0 and AlphaDIA 1e-6


def read_report(path: str | PathLike[str]) -> pd.DataFrame:
    """Read a report of DIA-NN, Diarena, OpenSWATH, AlphaDIA, Spectronaut or Skyline, unfiltered.

    Parameters
    ----------
    path
        The file. Its program is recognised by content.

    Returns
    -------
    pd.DataFrame
        Sorted by run and precursor. The columns have DIA-NN's names: the main ones always, and
        others if the file has them. `.attrs["program"]` names the reader that was used.

    Examples
    --------
    >>> report = diarena.read_report("result/report.tsv")
    >>> int((report["Q.Value"] <= 0.01).sum())
    115
    """
    return _read(Path(path), with_scores=False)


def read_scored_report(path: Path) -> pd.DataFrame:
    """As `read_report`, with the program's own scores if its file has them."""
    return _read(path, with_scores=True)


def _read(path: Path, with_scores: bool) -> pd.DataFrame:
    if not (found := reader_for(path, "report")):
        raise InputError(f"{path}: {_why_no_report(path, head(path))}")
    program, reader = found
    is_ours = program in registry.built_in(_HOOK)
    try:
        table = reader.read(path, with_scores) if type(reader) is OswReader else reader.read(path)
        if not isinstance(table, pd.DataFrame):
            raise TypeError(f"return a DataFrame, not {type(table).__name__}")
        report = _standardised(table, path)
    except InputError as error:
        if str(error).startswith(str(path)):
            raise
        place = path if is_ours else f"{path}, as report reader '{program}' reads it"
        raise InputError(f"{place}: {error}") from None
    except Exception as error:
        if is_ours or isinstance(error, MemoryError):
            raise
        raise PluginError(f"report reader '{program}' failed on {path}: {error!r}") from error
    report.attrs["program"] = program
    return report


def _why_no_report(path: Path, start: bytes) -> str:
    if not start:
        return "this is a folder. Name the report in it."
    if start.startswith(SQLITE_MAGIC):
        return "this database holds no peak groups of OpenSWATH. Give a scored .osw file."
    headers = table_headers(path, ALWAYS)
    keys = set(map(header_key, headers))
    main = "Give the main report (report.tsv or report.parquet), with a row per run and precursor."
    if "precursorsidentified" in keys:
        return f"this is a table of statistics per run, without precursors. {main}"
    if keys & {"proteingroup", "genes", "pgproteingroups"} and not keys & {"run", "filename"}:
        return f"no column names the runs: this looks like a matrix, with a column per run. {main}"
    return (
        "this is no report that Diarena knows. A report needs the columns Run, Precursor.Id, "
        "Protein.Ids, and Q.Value or Precursor.Quantity, or those of OpenSWATH, AlphaDIA, "
        f"Spectronaut or Skyline. The headers found: {', '.join(headers)[:400]!r}."
    )


def _standardised(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    if table.empty:
        texts = {*TEXTS, "Stripped.Sequence"}
        return pd.DataFrame(
            {name: pd.Series(dtype="str" if name in texts else float) for name in _known(table)}
        )
    table = _with_known_mobility(_typed(table.reset_index(drop=True)))
    _complete_proteins(table, path)
    _check_values(table)
    _drop_impossible_quantities(table, path)
    given = table.get("Decoy", pd.Series(False, table.index)).fillna(False).to_numpy(bool)
    table["Decoy"] = (given | all_decoys(table["Protein.Ids"])).astype(int)
    table = table.assign(Run=run_names(table, path), **precursor_names(table, path))
    return _best_rows(table[_known(table)], path)


def _known(table: pd.DataFrame) -> list[str]:
    scores = [name for name in table if str(name).startswith(SCORE_PREFIX)]
    return [*ALWAYS, *(n for n in (*TEXTS, *NUMBERS) if n in table and n not in ALWAYS), *scores]


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    for name in table.columns.intersection(TEXTS):
        table[name] = table[name].astype("str").fillna("")
    for name in table.columns.intersection(NUMBERS):
        try:
            table[name] = table[name].astype(float)
        except (ValueError, TypeError):
            raise InputError(f"{name} holds text instead of numbers. Export it again.") from None
    return table


def _with_known_mobility(table: pd.DataFrame) -> pd.DataFrame:
    """The columns stay only if some peak has a 1/K0."""
    names = table.columns.intersection(MOBILITIES)
    for name in names:
        table[name] = table[name].where(table[name] >= _LEAST_MOBILITY)
    return table if "IM" in names and table["IM"].notna().any() else table.drop(columns=names)


def _complete_proteins(table: pd.DataFrame, path: Path) -> None:
    given = [name for name in PROTEINS if name in table]
    if not given:
        raise InputError("no column names the proteins. Export it with one, such as Protein.Ids.")
    for name in given:
        codes, distinct = pd.factorize(table[name])
        table[name] = tidied(pd.Series(distinct), name == "Protein.Ids", name == "Genes").array[
            codes
        ]
    for wanted in ("Protein.Ids", "Protein.Group"):
        column = table.get(wanted, table[given[0]])
        for name in given[:3]:
            column = column.mask(column == "", table[name])
        table[wanted] = column
    if "Genes" in given:
        table["Genes"] = checked_genes(table["Genes"], table["Protein.Group"], path)


def _check_values(table: pd.DataFrame) -> None:
    if "Q.Value" not in table:
        if not table.columns.intersection(QUANTITIES).size:
            raise InputError("it has neither q-values nor quantities. Export it with them.")
        table["Q.Value"] = np.nan
    q_value = table["Q.Value"]
    if (bad := (q_value < 0) | (q_value > 1)).any():
        raise InputError(
            f"it has a q-value of {q_value[bad].iloc[0]:g}. Give fractions from 0 to 1, "
            "and check the decimal mark."
        )


def _drop_impossible_quantities(table: pd.DataFrame, path: Path) -> None:
    for name in table.columns.intersection(QUANTITIES):
        values = table[name]
        if (bad := (values < 0) | (values > _LARGEST_QUANTITY)).any():
            first = table[bad].iloc[0]
            precursor = first.get("Precursor.Id", first.get("Modified.Sequence"))
            log.warning(
                f"{path}: {name} is negative or too large in {bad.sum():,} rows, such as "
                f"{first[name]:g} for {precursor}. These count as missing. If the quantities are "
                "logarithms, export them on a linear scale."
            )
            table[name] = values.mask(bad)


def _best_rows(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Of a precursor's rows in a run the best, with the proteins of all."""
    table = table.sort_values([*_KEY, "Q.Value"], kind="stable", ignore_index=True)
    repeated = table.duplicated(_KEY, keep=False)
    if not repeated.any():
        return table
    for name in table.columns.intersection(PROTEINS):
        lists = table[repeated].groupby(_KEY)[name]
        if (differing := lists.transform("nunique") > 1).any():
            rows = differing.index[differing]
            table.loc[rows, name] = table.loc[rows].groupby(_KEY)[name].transform(united)
    best = table.drop_duplicates(_KEY, ignore_index=True)
    log.warning(
        "%s: %s rows repeat a precursor in a run. The one with the lowest q-value is kept.",
        path,
        f"{len(table) - len(best):,}",
    )
    return best
