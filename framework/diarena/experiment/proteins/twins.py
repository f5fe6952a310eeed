"""Peptides that differ only in I and L. No spectrum tells them apart, so they share proteins."""

import pandas as pd

from diarena.formats.libraries.proteins import PROTEIN_COLUMNS, united


def with_proteins_of_twins(precursors: pd.DataFrame) -> pd.DataFrame:
    """Give each target the proteins of all its twins."""
    sequence = precursors["sequence"][~precursors["decoy"]]
    folded = sequence.str.replace("I", "L")
    spellings = folded[~sequence.duplicated()]
    folded = folded[folded.isin(spellings[spellings.duplicated()])]
    lists = precursors["protein_ids"][folded.index].groupby(folded).transform("nunique")
    if not len(folded := folded[lists > 1]):
        return precursors
    twins, table = precursors.loc[folded.index].groupby(folded), precursors.copy()
    for name in PROTEIN_COLUMNS:
        table.loc[folded.index, name] = folded.map(twins[name].agg(united))
    table.loc[folded.index, "proteotypic"] = -1  # the library's flag was for the shorter list
    return table
