"""Writing the parquet library of DIA-NN 1.9.1 and later, as its README asks of other programs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from diarena.data.library import Library
from diarena.formats.files import atomic
from diarena.formats.libraries.export import chunks, exported_fragments
from diarena.log import log

# DIA-NN takes no other types of number.
_TEXT, _INT, _FLOAT = pa.string(), pa.int64(), pa.float32()
_SCHEMA = pa.schema(
    (name, kind)
    for kind, names in (
        (_TEXT, "Precursor.Id Modified.Sequence Stripped.Sequence"),
        (_INT, "Precursor.Charge Proteotypic Decoy N.Term C.Term"),
        (_FLOAT, "RT IM Q.Value Peptidoform.Q.Value PTM.Site.Confidence PG.Q.Value"),
        (_FLOAT, "Precursor.Mz Product.Mz Relative.Intensity"),
        (_TEXT, "Fragment.Type"),
        (_INT, "Fragment.Charge Fragment.Series.Number"),
        (_TEXT, "Fragment.Loss.Type"),
        (_FLOAT, "Fragment.Score"),
        (_INT, "Exclude.From.Quant"),
        (_TEXT, "Protein.Ids Protein.Group Protein.Names Genes"),
        (_INT, "Flags"),
        (_TEXT, "Source.Id"),
    )
    for name in names.split()
)
_ANY_FRAGMENT, _FIRST_FRAGMENT = 1, 16  # bits of Flags


def write_parquet(library: Library, path: Path) -> None:
    if missing := int(library.precursors["rt"].isna().sum()):
        log.warning(f"{path}: {missing:,} precursors have no retention time, and get 0.")
    precursors = _precursors(library)
    with atomic(path) as partial, pq.ParquetWriter(partial, _SCHEMA) as file:
        for start, stop in chunks(library):
            fragments = exported_fragments(library, start, stop)
            owner = fragments["owner"].to_numpy()
            is_first = fragments["id"] == library.offsets[owner]
            rows = precursors.iloc[owner].reset_index(drop=True)
            columns = {
                "Product.Mz": fragments["mz"],
                "Relative.Intensity": fragments["intensity"],
                "Fragment.Type": fragments["series"],
                "Fragment.Charge": fragments["charge"],
                "Fragment.Series.Number": fragments["number"].clip(lower=0),
                "Fragment.Loss.Type": fragments["loss_type"],
                "Fragment.Score": 0.0,
                "Exclude.From.Quant": 1 - fragments["quantifying"],
                "Flags": _ANY_FRAGMENT + _FIRST_FRAGMENT * is_first,
            }
            file.write_table(pa.table(rows.assign(**columns)[_SCHEMA.names]).cast(_SCHEMA))


def _precursors(library: Library) -> pd.DataFrame:
    """What we do not know gets the value that it has in DIA-NN's predicted libraries."""
    table = library.precursors
    proteins = table["genes"].mask(table["genes"] == "", table["protein_ids"])
    from_one = ~proteins.str.contains(";", regex=False)
    return pd.DataFrame(
        {
            "Precursor.Id": library.ids,
            "Modified.Sequence": table["modified_sequence"],
            "Stripped.Sequence": table["sequence"],
            "Precursor.Charge": table["charge"],
            "Proteotypic": np.where(table["proteotypic"] < 0, from_one, table["proteotypic"]),
            "Decoy": table["decoy"],
            "RT": table["rt"].fillna(0),
            "IM": table["mobility"].fillna(0),
            "Q.Value": table["q_value"].fillna(0),
            "Precursor.Mz": table["mz"],
            "Protein.Ids": table["protein_ids"],
            "Protein.Group": table["protein_group"],
            "Protein.Names": table["protein_names"],
            "Genes": table["genes"],
            "Source.Id": _source_ids(library),
            "PTM.Site.Confidence": 1,
            **dict.fromkeys(("N.Term", "C.Term", "Peptidoform.Q.Value", "PG.Q.Value"), 0),
        }
    )


def _source_ids(library: Library) -> pd.Series:
    """Of a decoy: the target that it was made from, or else the nearest in m/z of its charge."""
    table = library.precursors[["mz", "charge", "decoy", "partner"]].assign(id=library.ids)
    source = table["id"].iloc[library.pairs].set_axis(table.index).where(table["decoy"], "")
    lone = table[table["decoy"] & (table["partner"] < 0)].sort_values("mz")
    if len(lone):
        targets = table[~table["decoy"]].sort_values("mz")
        nearest = pd.merge_asof(
            lone[["mz", "charge"]], targets, on="mz", by="charge", direction="nearest"
        )
        source[lone.index] = nearest["id"].fillna("").to_numpy()
    return source
