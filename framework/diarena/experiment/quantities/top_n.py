"""Protein quantities from the strongest precursors of each run."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from diarena.data.arrays import Floats
from diarena.stages.protein_quantities import GroupQuantities, ProteinColumn, ProteinQuantifier
from diarena.statistics import CONFIDENT


class TopN(ProteinQuantifier):
    """The sum of the largest precursors at 1% FDR, or else of those with the best q-value."""

    columns: ClassVar[tuple[ProteinColumn, ...]] = (
        ProteinColumn("PG.Quantity", "protein_group", normalised=False),
        ProteinColumn("PG.Normalised", "protein_group"),
        ProteinColumn("Genes.Quantity", "gene_group", normalised=False),
        ProteinColumn("Genes.Normalised", "gene_group"),
    )
    n: Annotated[int, Field(ge=1)] = 1
    """How many precursors to sum."""

    def quantify(self, measured: GroupQuantities) -> Floats:
        cell = measured.cell
        starts = np.flatnonzero(np.diff(cell, prepend=-1))
        limit = np.maximum(np.minimum.reduceat(measured.q_value, starts), CONFIDENT)
        quantity = np.where(measured.q_value <= limit[cell], measured.quantity, 0)
        if self.n == 1:
            return np.maximum.reduceat(quantity, starts)
        falling = quantity[np.lexsort((-quantity, cell))]
        return np.add.reduceat(falling * (np.arange(len(cell)) - starts[cell] < self.n), starts)
