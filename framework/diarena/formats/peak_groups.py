"""Other programs' candidate peaks with their scores: mProphet-style tables and OpenSWATH files."""

import re
import sqlite3
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.data.arrays import Floats, Ints
from diarena.data.peaks import Labels
from diarena.data.scores import Score, Scores
from diarena.errors import InputError
from diarena.formats.files import head
from diarena.formats.sqlite import SQLITE_MAGIC, column_names, read_only, table_names
from diarena.formats.table_layout import header_key
from diarena.formats.tables import Column, read_table, table_headers
from diarena.log import log

GROUP = ("group_id", "transition_group_id", "transition_group_record")
DECOY = ("decoy", "is_decoy")
RUN = ("run_id", "filename")
RUN_SUFFIX = r"_run-?\d+$"
SEQUENCE = ("sequence", "peptide_sequence", "stripped_sequence", "full_peptide_name")
DEFAULT_MAIN = "var_xcorr_shape"
MAIN = re.compile(r"main[_ ]", re.IGNORECASE)
SCORE = re.compile(r"(main|var)[_ ]", re.IGNORECASE)

OSW_NEEDS = {
    "FEATURE": ("ID", "RUN_ID", "PRECURSOR_ID"),
    "FEATURE_MS2": ("FEATURE_ID",),
    "PRECURSOR": ("ID", "DECOY"),
}


@dataclass(frozen=True, eq=False)
class PeakGroups:
    """A file's rows, and the same as a classifier takes them. A group is a precursor in a run."""

    table: pd.DataFrame  # in the file's order
    rows: Ints  # the table's row for each row of `scores` and `labels`
    scores: Scores
    labels: Labels


def read_peak_groups(path: Path) -> PeakGroups:
    """Scores and labels come in an order that does not depend on the order in the file."""
    table = _read_osw(path) if head(path).startswith(SQLITE_MAGIC) else _read_mprophet(path)
    if table.empty:
        raise InputError(f"{path}: there are no peak groups. Check the program that wrote it.")
    labels = _labels(table, path)
    scores = _scores(table, path)
    content = pd.util.hash_pandas_object(pd.DataFrame(scores.values), index=False)
    rows = np.lexsort((content.to_numpy(), -scores.main, labels.precursor))
    return PeakGroups(table, rows, scores.take(rows), labels.take(rows))


def _read_mprophet(path: Path) -> pd.DataFrame:
    headers = [header for header in table_headers(path, (*GROUP, *DECOY)) if header]
    group, decoy = _header(headers, GROUP) or GROUP[0], _header(headers, DECOY) or DECOY[0]
    # As numbers, long identifiers would lose digits.
    columns = {header: Column() for header in headers if header.lower().endswith("id")}
    columns |= {header: Column(kind="number") for header in headers if SCORE.match(header)}
    columns |= {group: Column(GROUP), decoy: Column(DECOY, "flag")}
    table = read_table(path, columns, others=True)[headers].rename(columns={decoy: "decoy"})
    for name, empty in ((group, table[group] == ""), ("decoy", table["decoy"].isna())):
        if empty.any():
            raise InputError(
                f"{path}, row {empty.argmax() + 1} below the header: {name} is empty. "
                "Fill it in, or remove the row."
            )
    return table.astype({"decoy": int})


def _read_osw(path: Path) -> pd.DataFrame:
    with read_only(path) as database:
        present = table_names(database)
        for name, needed in OSW_NEEDS.items():
            if name not in present or not column_names(database, name).issuperset(needed):
                raise InputError(
                    f"{path}: there is no table {name} with {', '.join(needed)}. "
                    "Give an .osw file that OpenSWATH has written its features to."
                )
        tables = {
            name: _sql_table(database, name) if name in present else pd.DataFrame()
            for name in (*OSW_NEEDS, "FEATURE_MS1", "RUN", "PEPTIDE", "PRECURSOR_PEPTIDE_MAPPING")
        }
    for name, needed in OSW_NEEDS.items():
        for column in needed:
            if tables[name][column.lower()].isna().any():
                raise InputError(f"{path}: {name} has an empty {column}. Export the file again.")
    table = tables["FEATURE"].rename(columns={"id": "feature_id"})
    table.insert(0, "group_id", table.run_id.astype("str") + "_" + table.precursor_id.astype("str"))
    ms1 = tables["FEATURE_MS1"].rename(columns=lambda name: name.replace("var_", "var_ms1_", 1))
    for key, other, other_key, wanted in (
        ("precursor_id", tables["PRECURSOR"], "id", "^(traml_id|precursor_mz|charge|decoy)$"),
        ("precursor_id", tables["PRECURSOR_PEPTIDE_MAPPING"], "precursor_id", "^peptide_id$"),
        ("peptide_id", tables["PEPTIDE"], "id", "modified_sequence$"),
        ("run_id", tables["RUN"], "id", "^filename$"),
        ("feature_id", tables["FEATURE_MS2"], "feature_id", "^var_|intensity$"),
        ("feature_id", ms1, "feature_id", "^var_"),
    ):
        if key in table and other_key in other:
            by_key = other.drop_duplicates(other_key).set_index(other_key).filter(regex=wanted)
            found = by_key.drop(columns=table.columns, errors="ignore").reindex(table[key])
            table = pd.concat([table, found.reset_index(drop=True)], axis=1)
    if (unlabelled := ~table["decoy"].isin([0, 1])).any():
        raise InputError(
            f"{path}: feature {table.feature_id[unlabelled].iloc[0]} has no precursor with a DECOY "
            "of 0 or 1. Export the file again."
        )
    for name in filter(SCORE.match, table.columns):
        try:
            table[name] = table[name].astype(float)
        except (ValueError, TypeError):
            raise InputError(
                f"{path}: {name.upper()} holds text instead of numbers. Export the file again."
            ) from None
    # OpenSWATH makes a column for every score that it knows, computed or not.
    unused = [name for name in table if SCORE.match(name) and table[name].isna().all()]
    renamed = {"unmodified_sequence": "sequence"}
    return table.drop(columns=unused).rename(columns=renamed).astype({"decoy": int})


def _sql_table(database: sqlite3.Connection, name: str) -> pd.DataFrame:
    cursor = database.execute(f"SELECT * FROM {name}")
    names = [column[0].lower() for column in cursor.description]
    parts = [
        pd.DataFrame(rows, columns=names) for rows in iter(lambda: cursor.fetchmany(1 << 16), [])
    ]
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=names)


def _header(headers: list[str], spellings: tuple[str, ...]) -> str | None:
    by_key = {header_key(header): header for header in reversed(headers)}
    return next((by_key[key] for key in map(header_key, spellings) if key in by_key), None)


def _text(table: pd.DataFrame, spellings: tuple[str, ...]) -> pd.Series:
    """The first of these columns that the table has; empty texts if it has none."""
    header = _header(list(table.columns), spellings)
    return table[header].astype("str").fillna("") if header else pd.Series("", table.index, "str")


def _labels(table: pd.DataFrame, path: Path) -> Labels:
    decoy = table["decoy"].to_numpy(bool)
    if decoy.all() or not decoy.any():
        raise InputError(
            f"{path}: there are no {'targets' if decoy.all() else 'decoys'}, so error rates cannot "
            "be estimated. Give unfiltered results of a library with targets and decoys."
        )
    name, run = _text(table, GROUP), _text(table, RUN)
    group = _numbered(name + "\t" + run)
    if (mixed := decoy != (np.bincount(group, decoy) > 0)[group]).any():
        raise InputError(
            f"{path}: group '{name[mixed].iloc[0]}' has target rows and decoy rows. "
            "Give decoys their own group ids."
        )
    assay = _text(table, ("traml_id",))
    if (assay == "").any():
        assay = _assays(name, run)
    assay = assay.str.replace(r"(?i)decoy_?", "", regex=True)
    # Each run has its own pairs, or a target would compete with itself in the other runs.
    pair = _numbered(assay + "\t" + run + name.str.extract(f"({RUN_SUFFIX})")[0].fillna(""))
    sequence = _text(table, SEQUENCE).str.replace(r"\(.*?\)|\[.*?\]|DECOY_|[^A-Z]", "", regex=True)
    decoys, targets = (len(np.unique(group[rows])) for rows in (decoy, ~decoy))
    ratio = max(decoys, 1) / max(targets, 1)
    return Labels(group, decoy, pair, _peptides(_numbered(assay), sequence), decoy_ratio=ratio)


def _assays(name: pd.Series, run: pd.Series) -> pd.Series:
    """Group ids without the run, which OpenSWATH writes as ID_run0 and PyProphet as RUN_ID."""
    rows = list(zip(name.tolist(), run.tolist(), strict=True))
    if all(group.startswith(f"{run_id}_") for group, run_id in rows):
        return pd.Series([group[len(run_id) + 1 :] for group, run_id in rows], name.index)
    if all(group.endswith(f"_{run_id}") for group, run_id in rows):
        return pd.Series([group[: -len(run_id) - 1] for group, run_id in rows], name.index)
    return name.str.replace(RUN_SUFFIX, "", regex=True)


def _peptides(assay: Ints, sequence: pd.Series) -> Ints:
    """One number for all rows that are linked by an assay or a sequence."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    known = (sequence != "").to_numpy()
    other = assay.max() + 1 + _numbered(sequence)
    size = int(other.max()) + 1
    links = coo_array((np.ones(known.sum()), (assay[known], other[known])), shape=(size, size))
    return np.asarray(connected_components(links, directed=False)[1][assay])


def _numbered(texts: pd.Series) -> Ints:
    return np.asarray(pd.factorize(texts, sort=True)[0])


def _scores(table: pd.DataFrame, path: Path) -> Scores:
    names = sorted(filter(SCORE.match, table.columns), key=header_key)
    mains = list(filter(MAIN.match, names)) or [n for n in names if n.lower() == DEFAULT_MAIN]
    if len(mains) != 1:
        raise InputError(
            f"{path}: exactly one column must start with 'main_' (found: "
            f"{', '.join(mains) or 'none'}). Name the score that is highest for the best peaks "
            "main_NAME, and the others var_NAME."
        )
    names = mains + [name for name in names if name not in mains]
    usable = {name: np.isfinite(table[name].to_numpy()) for name in names}
    if not usable[names[0]].any():
        raise InputError(f"{path}: column {names[0]} holds no number. Choose another main score.")
    if empty := [name for name in names if not usable[name].any()]:
        log.warning("%s: scores without any value are left out: %s.", path, ", ".join(empty))
    names = [name for name in names if name not in empty]
    if gappy := [name for name in names if not usable[name].all()]:
        log.warning(
            "%s: missing values are taken as the median, and infinite ones as the extremes, in %s.",
            path,
            ", ".join(gappy),
        )
    columns = tuple(Score(name, 1 if name in mains else 0) for name in names)
    return Scores(columns, np.column_stack([_finite(table[name].to_numpy()) for name in names]))


def _finite(values: Floats) -> Floats:
    known = values[np.isfinite(values)]
    filled = np.where(np.isnan(values), np.median(known), values).clip(known.min(), known.max())
    limit = np.finfo(np.float32).max
    return np.asarray(filled.clip(-limit, limit), np.float32)
