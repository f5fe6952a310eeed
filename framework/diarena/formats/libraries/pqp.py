"""Reading PQP, the SQLite libraries of OpenSWATH. An .osw file holds the same tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from diarena.data.library import Library
from diarena.formats.libraries.assembly import assemble
from diarena.formats.libraries.databases import Database, has_tables
from diarena.formats.libraries.draft import Draft
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.libraries.table import fragment_rows, fragments_in
from diarena.formats.readers import LibraryReader
from diarena.formats.sqlite import read_only

# Our own table, for what PQP has no place for. Other programs ignore it.
EXTRA_TABLE = "DIARENA_PRECURSOR"
EXTRA_COLUMNS = {
    "protein_ids": "TEXT",
    "protein_group": "TEXT",
    "protein_names": "TEXT",
    "genes": "TEXT",
    "proteotypic": "INT",
    "q_value": "REAL",
    "elution_group": "TEXT",
}


class PqpReader(LibraryReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        return has_tables(path, head, "PRECURSOR", "TRANSITION", "TRANSITION_PRECURSOR_MAPPING")

    def read(self, path: Path, options: LibraryOptions) -> Library:
        with read_only(path) as connection:
            database = Database(path, connection)
            draft = Draft(path, _precursors(database))
            _add_fragments(database, draft)
        return assemble(draft, options)


def _by_id(database: Database, table: str, **columns: str) -> pd.DataFrame:
    frame = database.read(table, **columns).to_pandas()
    return frame.dropna(subset="id").drop_duplicates("id").set_index("id")


def _precursors(database: Database) -> pd.DataFrame:
    table = _by_id(
        database,
        "PRECURSOR",
        id="ID INT",
        assay="TRAML_ID TEXT?",
        mz="PRECURSOR_MZ REAL",
        charge="CHARGE REAL",
        rt="LIBRARY_RT REAL?",
        mobility="LIBRARY_DRIFT_TIME REAL?",
        decoy="DECOY REAL?",
    )
    links = _by_id(
        database, "PRECURSOR_PEPTIDE_MAPPING", id="PRECURSOR_ID INT", to="PEPTIDE_ID INT"
    )
    peptides = _by_id(database, "PEPTIDE", id="ID INT", modified_sequence="MODIFIED_SEQUENCE TEXT")
    peptides["protein_ids"] = _lists(database, "PROTEIN", "PROTEIN_ACCESSION")
    peptides["genes"] = _lists(database, "GENE", "GENE_NAME")
    table = table.join(links).join(peptides, on="to")
    if EXTRA_TABLE in database.tables:
        columns = {name: f"{name.upper()} {kind}" for name, kind in EXTRA_COLUMNS.items()}
        extra = _by_id(database, EXTRA_TABLE, id="PRECURSOR_ID INT", **columns)
        table = table.assign(**extra.reindex(table.index))
    return table.reset_index()


def _lists(database: Database, table: str, column: str) -> pd.Series:
    """For each peptide, its proteins or its genes."""
    names = _by_id(database, table, id="ID INT?", name=f"{column} TEXT?")
    links = database.read(f"PEPTIDE_{table}_MAPPING", id="PEPTIDE_ID INT?", to=f"{table}_ID INT?")
    linked = links.to_pandas().drop_duplicates().join(names, on="to", how="inner")
    return (linked["name"] + ";").groupby(linked["id"]).sum().str.removesuffix(";")


def _add_fragments(database: Database, draft: Draft) -> None:
    rows = database.read(
        "TRANSITION",
        id="ID INT",
        fragment_mz="PRODUCT_MZ REAL",
        intensity="LIBRARY_INTENSITY REAL",
        fragment_charge="CHARGE REAL?",
        series="TYPE TEXT?",
        number="ORDINAL REAL?",
        annotation="ANNOTATION TEXT?",
        detecting="DETECTING INT?",
        quantifying="QUANTIFYING INT?",
    )
    for name in ("detecting", "quantifying"):
        rows = rows.set_column(rows.column_names.index(name), name, pc.not_equal(rows[name], 0))
    rows = fragment_rows(rows, draft)
    if not len(rows):
        return
    links = database.read(
        "TRANSITION_PRECURSOR_MAPPING", id="TRANSITION_ID INT", to="PRECURSOR_ID INT"
    )
    transition = pc.index_in(links["id"], rows["id"]).fill_null(-1).to_numpy()
    owner = pd.Index(draft.precursors["id"]).get_indexer(links["to"].to_numpy())
    linked = (transition >= 0) & (owner >= 0)
    draft.dropped["transitions without a precursor"] += len(rows) - len(
        pd.unique(transition[linked])
    )
    draft.owner = owner[linked].astype(np.int32)
    draft.fragments = fragments_in(rows).take(transition[linked])
