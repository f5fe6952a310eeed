"""Writing PQP, in version 3 of OpenSWATH's schema."""

import sqlite3
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.data.library import Library
from diarena.formats.libraries.databases import created, insert
from diarena.formats.libraries.export import chunks, exported_fragments, exported_precursors
from diarena.formats.libraries.pqp import EXTRA_COLUMNS, EXTRA_TABLE

_KEY = "ID INT PRIMARY KEY NOT NULL"
_TABLES = {
    "VERSION": "ID INT NOT NULL",
    "GENE": f"{_KEY}, GENE_NAME TEXT, DECOY INT",
    "PROTEIN": f"{_KEY}, PROTEIN_ACCESSION TEXT, DECOY INT",
    "PEPTIDE": f"{_KEY}, UNMODIFIED_SEQUENCE TEXT, MODIFIED_SEQUENCE TEXT, DECOY INT",
    "COMPOUND": f"{_KEY}, COMPOUND_NAME TEXT, SUM_FORMULA TEXT, SMILES TEXT, ADDUCTS TEXT, "
    "DECOY INT",
    "PRECURSOR": f"{_KEY}, TRAML_ID TEXT, GROUP_LABEL TEXT, PRECURSOR_MZ REAL, CHARGE INT, "
    "LIBRARY_INTENSITY REAL, LIBRARY_RT REAL, LIBRARY_DRIFT_TIME REAL, DECOY INT",
    "TRANSITION": f"{_KEY}, TRAML_ID TEXT, PRODUCT_MZ REAL, CHARGE INT, TYPE CHAR(1), "
    "ANNOTATION TEXT, ORDINAL INT, DETECTING INT, IDENTIFYING INT, QUANTIFYING INT, "
    "LIBRARY_INTENSITY REAL, DECOY INT",
    EXTRA_TABLE: "PRECURSOR_ID INT, "
    + ", ".join(f"{name.upper()} {kind}" for name, kind in EXTRA_COLUMNS.items()),
} | {
    f"{one}_{other}_MAPPING": f"{one}_ID INT NOT NULL, {other}_ID INT NOT NULL"
    for one, other in (
        ("PEPTIDE", "GENE"),
        ("PEPTIDE", "PROTEIN"),
        ("PRECURSOR", "PEPTIDE"),
        ("PRECURSOR", "COMPOUND"),
        ("TRANSITION", "PRECURSOR"),
        ("TRANSITION", "PEPTIDE"),
    )
}


def write_pqp(library: Library, path: Path) -> None:
    with created(path, _TABLES) as connection:
        insert(connection, "VERSION", [3])
        _write_precursors(connection, exported_precursors(library))
        _write_transitions(connection, library)
        # Without statistics, SQLite answers OpenMS's query by scanning all transitions per peptide.
        connection.execute("ANALYZE")


def _distinct(table: pd.DataFrame, keys: list[str]) -> tuple[pd.Series, pd.DataFrame]:
    """Each row's id, and the first row of each id."""
    ids = table.groupby(keys, sort=False).ngroup()
    return ids, table.drop_duplicates(keys).reset_index(drop=True)


def _write_precursors(connection: sqlite3.Connection, table: pd.DataFrame) -> None:
    rows, decoy = table.index, table["decoy"]
    values = (table["assay"], "", table["mz"], table["charge"], None, table["rt"])
    insert(connection, "PRECURSOR", rows, *values, table["mobility"].fillna(-1), decoy)
    table["proteotypic"] = table["proteotypic"].fillna(-1).astype(int)
    insert(connection, EXTRA_TABLE, rows, *(table[name] for name in EXTRA_COLUMNS))
    table["peptide"], peptides = _distinct(table, ["modified_sequence", "decoy"])
    insert(connection, "PRECURSOR_PEPTIDE_MAPPING", rows, table["peptide"])
    spellings = (peptides["sequence"], peptides["modified_sequence"])
    insert(connection, "PEPTIDE", peptides.index, *spellings, peptides["decoy"])
    # OpenSWATH wants one of each for a peptide, so a list is one entry, and none is "NA".
    for kind, column in (("PROTEIN", "protein_ids"), ("GENE", "genes")):
        ids, names = _distinct(peptides, [column, "decoy"])
        insert(connection, kind, names.index, names[column].replace("", "NA"), names["decoy"])
        insert(connection, f"PEPTIDE_{kind}_MAPPING", peptides.index, ids)


def _write_transitions(connection: sqlite3.Connection, library: Library) -> None:
    decoy = library.precursors["decoy"].to_numpy(np.int8)
    for start, stop in chunks(library):
        rows = exported_fragments(library, start, stop)
        ion = (rows[name] for name in ("mz", "charge", "series", "annotation", "number"))
        use = (1, 0, rows["quantifying"], rows["intensity"], decoy[rows["owner"]])
        insert(connection, "TRANSITION", rows["id"], rows["id"], *ion, *use)
        insert(connection, "TRANSITION_PRECURSOR_MAPPING", rows["id"], rows["owner"])
