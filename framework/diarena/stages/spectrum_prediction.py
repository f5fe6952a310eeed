"""Peptides and charges -> fragment intensities.

Spectra travel as one matrix with a row per peptide bond, precursor after precursor and from the
N terminus on. Its columns are the ions from that bond: b+, b++, y+ and y++. So precursor i starts
at row peptides.offsets[i] - i.
"""

from abc import abstractmethod
from typing import Self

import numpy as np

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Floats, Ints, offsets_of
from diarena.data.library import Library
from diarena.implementation import Implementation

_B, _Y = b"by"


class SpectrumPredictor(Implementation):
    @abstractmethod
    def predict(self, peptides: Peptides, charge: Ints, threads: int = 1) -> Floats:
        """Intensities [bonds, 4] of precursors, each on any scale; 0 for an ion never to be used.

        The result does not depend on `threads`.
        """

    def tuned(self, examples: Library, seed: int = 0) -> Self:
        """A predictor adapted to measured spectra. This one stays as it is."""
        return self

    @staticmethod
    def observed(examples: Library) -> Floats:
        """A library's b and y ions without losses, laid out as `predict` gives them.

        If the library lists zeros, an ion that it leaves out was not looked for, and is NaN.
        Otherwise such an ion was too weak to be listed, and is 0.
        """
        ions, owner = examples.fragments, examples.owner
        bonds = examples.precursors["sequence"].str.len().to_numpy(np.int64) - 1
        starts = offsets_of(bonds)
        dense = np.full((starts[-1], 4), np.nan if (ions.intensity == 0).any() else 0, np.float32)
        number, is_y = ions.number.astype(np.int64), ions.series == _Y
        usable = (is_y | (ions.series == _B)) & (ions.loss == 0) & (ions.charge <= 2)
        usable &= (number > 0) & (number <= bonds[owner])
        row = starts[owner] + np.where(is_y, bonds[owner] - number, number - 1)
        dense[row[usable], (2 * is_y + ions.charge - 1)[usable]] = ions.intensity[usable]
        # Library.build turns a spectrum of zeros into ones, and neither says anything.
        flat = np.bincount(owner, ions.intensity != 1, len(examples)) == 0
        dense[np.repeat(flat, bonds)] = np.nan
        return dense
