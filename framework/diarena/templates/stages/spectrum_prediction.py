"""A spectrum predictor: the intensities of a precursor's b and y ions."""

import numpy as np

from diarena.api import Floats, Ints, Peptides, SpectrumPredictor


class Example(SpectrumPredictor):
    """Rules of thumb: y ions beat b ions, middle bonds break best, and so do those before P."""

    proline: float = 4.0
    """The gain of a bond before proline. Fields are options."""

    def predict(self, peptides: Peptides, charge: Ints, threads: int = 1) -> Floats:
        # One row for each bond, which is one for each residue but a peptide's first.
        after = np.delete(np.arange(len(peptides.residues)), peptides.offsets[:-1])
        owner = np.repeat(np.arange(len(peptides)), peptides.lengths - 1)
        position = (after - peptides.offsets[owner]) / peptides.lengths[owner]
        ease = np.sin(np.pi * position)
        ease *= np.where(peptides.residues[after] == ord("P"), self.proline, 1)
        b, y, doubly = 0.5 * ease * (1 - position), ease, 0.4 * (charge[owner] > 2)
        return np.column_stack([b, b * doubly * position, y, y * doubly * (1 - position)])
