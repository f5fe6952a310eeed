"""OpenSWATH's results after mProphet, PyProphet or TRIC: tables, and .osw files."""

import re
import sqlite3
from pathlib import Path

import pandas as pd

from diarena.errors import InputError
from diarena.formats.reports.columns import SCORE_PREFIX, TIMES
from diarena.formats.reports.reader import (
    ReportReader,
    TableReportReader,
    flag,
    in_minutes,
    number,
    text,
)
from diarena.formats.sqlite import SQLITE_MAGIC, read_only, table_names

_PEPTIDE = ("FullPeptideName", "FullUniModPeptideName")

_FEATURES = """
SELECT FEATURE.RUN_ID AS run_id, RUN.FILENAME AS "File.Name", PEPTIDE.ID AS peptide,
    PEPTIDE.MODIFIED_SEQUENCE AS "Modified.Sequence", PRECURSOR.CHARGE AS "Precursor.Charge",
    PRECURSOR.PRECURSOR_MZ AS "Precursor.Mz", PRECURSOR.LIBRARY_RT AS "iRT",
    PRECURSOR.DECOY AS "Decoy", FEATURE.EXP_RT AS "RT", FEATURE.LEFT_WIDTH AS "RT.Start",
    FEATURE.RIGHT_WIDTH AS "RT.Stop", FEATURE_MS2.AREA_INTENSITY AS "Precursor.Quantity",
    SCORE_MS2.SCORE AS "CScore", SCORE_MS2.QVALUE AS "Q.Value", SCORE_MS2.PEP AS "PEP"{more}
FROM SCORE_MS2
JOIN FEATURE ON FEATURE.ID = SCORE_MS2.FEATURE_ID
JOIN FEATURE_MS2 ON FEATURE_MS2.FEATURE_ID = FEATURE.ID
JOIN RUN ON RUN.ID = FEATURE.RUN_ID
JOIN PRECURSOR ON PRECURSOR.ID = FEATURE.PRECURSOR_ID
JOIN PRECURSOR_PEPTIDE_MAPPING AS LINK ON LINK.PRECURSOR_ID = PRECURSOR.ID
JOIN PEPTIDE ON PEPTIDE.ID = LINK.PEPTIDE_ID{joins}
WHERE SCORE_MS2.RANK = 1
"""
_PROTEINS = """
SELECT PEPTIDE_ID AS peptide, PROTEIN_ID AS protein, PROTEIN_ACCESSION AS name
FROM PEPTIDE_PROTEIN_MAPPING JOIN PROTEIN ON PROTEIN.ID = PROTEIN_ID ORDER BY name
"""
_FEATURE_TABLES = {
    "FEATURE",
    "FEATURE_MS2",
    "RUN",
    "PRECURSOR",
    "PEPTIDE",
    "PRECURSOR_PEPTIDE_MAPPING",
}
_PROTEIN_TABLES = {"PROTEIN", "PEPTIDE_PROTEIN_MAPPING"}


class OpenSwathReader(TableReportReader):
    marks = (_PEPTIDE, ("m_score", "transition_group_id", "leftWidth"), ("filename", "run_id"))
    columns = {  # noqa: RUF012
        "File.Name": text("filename"),
        "run_id": text(),
        "Modified.Sequence": text(*_PEPTIDE, required=True),
        "Precursor.Charge": number("Charge", required=True),
        "Precursor.Mz": number("mz"),
        "Protein.Ids": text("ProteinName", required=True),
        "Genes": text("GeneName"),
        "Decoy": flag(),
        "Q.Value": number("m_score", "q_value"),
        "PEP": number(),
        "CScore": number("d_score"),
        "Global.Q.Value": number("m_score_peptide_global"),
        "PG.Q.Value": number("m_score_protein_run_specific"),
        "Global.PG.Q.Value": number("m_score_protein_global"),
        "RT": number(),
        "RT.Start": number("leftWidth"),
        "RT.Stop": number("rightWidth"),
        "Predicted.RT": number("assay_rt"),
        "Precursor.Quantity": number("Intensity"),
        "rank": number("peak_group_rank"),
    }

    def converted(self, table: pd.DataFrame) -> pd.DataFrame:
        if "Q.Value" not in table:
            raise InputError("its peak groups have no m_score. Score them with PyProphet first.")
        if "rank" in table:
            table = table.sort_values("rank", kind="stable")
        # TRIC gives an m_score of 2 to peaks that it only filled in.
        table["Q.Value"] = table["Q.Value"].mask(table["Q.Value"] == 2, 1.0)
        return _finished(table)


class OswReader(ReportReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        if not head.startswith(SQLITE_MAGIC):
            return False
        with read_only(path) as database:
            return table_names(database) >= _FEATURE_TABLES | _PROTEIN_TABLES

    def read(self, path: Path, with_scores: bool = False) -> pd.DataFrame:
        with read_only(path) as database:
            present = table_names(database)
            if "SCORE_MS2" not in present:
                raise InputError("its peak groups have no scores. Run `pyprophet score` first.")
            features = _features_query(database, present if with_scores else set())
            table, proteins = _query(database, features), _query(database, _PROTEINS)
            names = proteins.astype({"name": "str"}).dropna().groupby("peptide")["name"]
            table["Protein.Ids"] = table["peptide"].map(names.agg(";".join))
            if "SCORE_PEPTIDE" in present:
                scores = _q_values(database, "PEPTIDE")
                _add_context(table, scores, "global", "Global.Q.Value")
            if "SCORE_PROTEIN" in present:
                scores = _q_values(database, "PROTEIN").merge(proteins)
                _add_context(table, scores, "run-specific", "PG.Q.Value")
                _add_context(table, scores, "global", "Global.PG.Q.Value")
        return _finished(table)


def _features_query(database: sqlite3.Connection, scored_tables: set[str]) -> str:
    """With the scores of these tables, which OpenSWATH computes without labels."""
    more = [
        f', {table}."{name}" AS "{SCORE_PREFIX}{table[-3:]}_{name[4:]}"'
        for table in sorted(scored_tables & {"FEATURE_MS1", "FEATURE_MS2"})
        for _, name, *_ in database.execute(f"PRAGMA table_info({table})")
        if re.fullmatch(r"VAR_\w+", name)
    ]
    joins = " LEFT JOIN FEATURE_MS1 ON FEATURE_MS1.FEATURE_ID = FEATURE.ID"
    return _FEATURES.format(more="".join(more), joins=joins * ("FEATURE_MS1" in scored_tables))


def _query(database: sqlite3.Connection, query: str) -> pd.DataFrame:
    cursor = database.execute(query)
    return pd.DataFrame(cursor.fetchall(), columns=[column[0] for column in cursor.description])


def _q_values(database: sqlite3.Connection, level: str) -> pd.DataFrame:
    # A missing run would turn all ids into floats, which cannot hold their 19 digits.
    columns = f"CONTEXT AS context, IFNULL(RUN_ID, 0) AS run_id, {level}_ID AS {level.lower()}"
    return _query(database, f"SELECT {columns}, QVALUE AS q FROM SCORE_{level}")


def _add_context(table: pd.DataFrame, scores: pd.DataFrame, context: str, column: str) -> None:
    keys = ["peptide"] if context == "global" else ["run_id", "peptide"]
    if len(best := scores[scores["context"] == context].groupby(keys)["q"].min()):
        table[column] = table.join(best, on=keys)["q"]


def _finished(table: pd.DataFrame) -> pd.DataFrame:
    """With times in minutes, and with a name of its own for each run id."""
    if "run_id" in table:
        run_id = table["run_id"].astype("str")
        if "File.Name" not in table:
            table = table.assign(Run=run_id)
        elif run_id.groupby(table["File.Name"]).nunique().max() > 1:
            table = table.assign(replicate=run_id)
    return in_minutes(table, TIMES)
