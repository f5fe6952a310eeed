"""What the tables of a second pass take from the pass that made its library."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.data.library import Library
from diarena.experiment.proteins.groups import Proteins
from diarena.experiment.proteins.index import ProteinIndex
from diarena.experiment.ranking import GlobalRanking
from diarena.formats.libraries.proteins import PROTEIN_COLUMNS
from diarena.log import muted
from diarena.recipe.recipe import Recipe

GROUP_Q_VALUE = "group_q_value"


def with_first_pass(
    library: Library,
    first: Library,
    run_files: Iterable[Path],
    recipe: Recipe,
    database: pd.DataFrame | None,
) -> Library:
    """Add the column GROUP_Q_VALUE, and give carried decoys the proteins that they had.

    It is not stored with the library, lest a change in the options of proteins repeat the search.
    """
    with muted():  # the last pass has the same to say
        index = ProteinIndex(first, database, recipe)
    proteins = Proteins(index, GlobalRanking.of_files(first, run_files), recipe)
    before, now = (part.ids + part.precursors["decoy"].astype("str") for part in (first, library))
    distinct = np.flatnonzero(~before.duplicated())
    row = np.append(distinct, -1)[pd.Index(before.iloc[distinct]).get_indexer(now)][library.pairs]
    q_value = np.where(row < 0, np.nan, proteins.global_group_q_values(row))
    table = library.precursors.assign(**{GROUP_Q_VALUE: q_value})
    # Their targets are gone, and a decoy's own sequence is in no FASTA file.
    carried = table["carried"].to_numpy() & (row >= 0)
    for name in PROTEIN_COLUMNS:
        table.loc[carried, name] = index.entries[name].array.take(index.entry[row[carried]])
    return replace(library, precursors=table)
