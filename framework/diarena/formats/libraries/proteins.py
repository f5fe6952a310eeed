"""The protein columns of a library, and the marks by which names show decoys."""

import re
from collections.abc import Iterable

import pandas as pd

from diarena.data.arrays import Bools
from diarena.formats.gene_names import AMBIGUOUS

# Not REV_: that starts the UniProt names of a viral protein.
DECOY_MARK = r"(?:(?i:decoy|reversed?)[_-]|rev_|REV__|XXX_)"
ACCESSIONS = ("protein_ids", "protein_group", "protein_names")
PROTEIN_COLUMNS = (*ACCESSIONS, "genes")

_NOTHING = ("NA", "N/A", "#N/A", "-", "nan", "NaN", "None", "null")


def tidied(column: pd.Series, commas_separate: bool, are_genes: bool = False) -> pd.Series:
    """Lists joined with ";" alone. What may be a gene is left for `checked_genes` to judge."""
    column = column.mask(column.isin(set(_NOTHING) - set(AMBIGUOUS if are_genes else ())), "")
    odd = column.str.contains(r"^(?:DECOY_)?\d+[/;]|; " + "|," * commas_separate)
    if odd.any():
        column[odd] = column[odd].map(lambda text: _tidied(text, commas_separate))
    return column


def _tidied(text: str, commas_separate: bool) -> str:
    if counted := re.fullmatch(r"(DECOY_)?(?:\d+/)+(.*)", text):  # SpectraST's 2/P12345/P67890
        return ";".join((counted[1] or "") + name for name in counted[2].split("/"))
    names = re.split(r"[;,] *" if commas_separate and " " not in text else r"; *", text)
    has_count = names[0] == str(len(names) - 1) and not names[-1].isdigit()
    return ";".join(names[has_count:])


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


def united(lists: Iterable[str]) -> str:
    """The names in all these lists, each once and in order."""
    return ";".join(sorted({name for names in lists for name in names.split(";") if name}))
