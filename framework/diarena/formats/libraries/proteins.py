"""The protein columns of a library, and the marks by which names show decoys."""

import re

import pandas as pd

from diarena.data.arrays import Bools

# Not REV_: that starts the UniProt names of a viral protein.
DECOY_MARK = r"(?:(?i:decoy|reversed?)[_-]|rev_|REV__|XXX_)"
PROTEIN_COLUMNS = ("protein_ids", "protein_group", "protein_names", "genes")

_NOTHING = ("NA", "N/A", "#N/A", "-", "nan", "NaN", "None", "null")
_COUNTED = r"^(DECOY_)?\d+/"  # SpectraST's 2/P12345/P67890


def tidied(column: pd.Series) -> pd.Series:
    """Lists joined with ";" alone."""
    column = column.mask(column.isin(_NOTHING), "")
    counted = column.str.contains(r"^(?:DECOY_)?\d+/")
    if counted.any():
        column[counted] = column[counted].map(_uncounted)
    return column.str.replace("; ", ";", regex=False)


def _uncounted(text: str) -> str:
    prefix = "DECOY_" if text.startswith("DECOY_") else ""
    return ";".join(prefix + name for name in re.sub(_COUNTED, "", text).split("/"))


def all_decoys(column: pd.Series) -> Bools:
    """Whether each protein in the list is marked; a peptide shared with a target is a target."""
    return column.str.fullmatch(f"{DECOY_MARK}[^;]*(?:;{DECOY_MARK}[^;]*)*;?").to_numpy(bool)


def fill_proteins(table: pd.DataFrame) -> None:
    """Where accessions or groups are missing, let the other columns stand in."""
    for wanted, given in (
        ("protein_ids", "protein_group"),
        ("protein_ids", "protein_names"),
        ("protein_group", "protein_ids"),
    ):
        table[wanted] = table[wanted].mask(table[wanted] == "", table[given])


def united(lists: pd.Series) -> str:
    return ";".join(sorted({name for names in lists for name in names.split(";") if name}))
