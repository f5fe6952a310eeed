"""A protein quantifier: one quantity for each group and run, from its precursors."""

import numpy as np

from diarena.api import Floats, GroupQuantities, Ints, ProteinColumn, ProteinQuantifier


class Example(ProteinQuantifier):
    """Fits log quantity = the protein's level in the run + the precursor's response."""

    # Under the name that benchmarks and other programs read. A new name adds a column instead.
    columns = (ProteinColumn("PG.MaxLFQ", "protein_group"),)

    rounds: int = 10
    """Of alternating least squares. Fields are options: --set protein_quantities.rounds=5"""

    def quantify(self, measured: GroupQuantities) -> Floats:
        logs, cell = np.log(measured.quantity), measured.cell
        precursor = np.unique(measured.precursor, return_inverse=True)[1]
        level = _means(logs, cell)
        for _ in range(self.rounds):  # so that a missing precursor does not move the level
            response = _means(logs - level[cell], precursor)
            level = _means(logs - response[precursor], cell)
        return np.exp(level)


def _means(values: Floats, group: Ints) -> Floats:
    return np.bincount(group, values) / np.bincount(group)
