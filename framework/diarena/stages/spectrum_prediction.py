"""Peptides and charges -> fragment intensities."""

from abc import abstractmethod
from typing import Self

import numpy as np

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Floats, Ints, offsets_of
from diarena.data.library import Library
from diarena.implementation import Implementation

_B, _Y = b"by"


class SpectrumPredictor(Implementation):
    """Predicts the fragment intensities of precursors.

    It runs in a library-free search and in `predict_library`. Spectra are exchanged as one matrix
    with a row per peptide bond, precursor after precursor and from the N terminus on. Its columns
    are the ions from that bond: b+, b++, y+ and y++. So precursor i starts at row
    `peptides.offsets[i] - i`.

    Examples
    --------
    >>> class MostlyY(api.SpectrumPredictor):
    ...     "Singly charged ions, with y twice as intense as b."
    ...     def predict(self, peptides, charge, threads=1):
    ...         return np.tile(np.float32([0.5, 0, 1, 0]), ((peptides.lengths - 1).sum(), 1))
    """

    @abstractmethod
    def predict(self, peptides: Peptides, charge: Ints, threads: int = 1) -> Floats:
        """Predict a spectrum for each precursor.

        Parameters
        ----------
        peptides
            Each precursor's residues and modifications.
        charge
            Each precursor's charge.
        threads
            How many may be used. The result does not depend on it.

        Returns
        -------
        Floats
            Intensities [bonds, 4], each precursor on any scale; 0 for an ion never to be used.
        """

    def phosphate_losses(self, peptides: Peptides, charge: Ints, intact: Floats) -> Floats | None:
        """Predict the same ions less H3PO4. They compete with the others for a place in a library.

        Parameters
        ----------
        peptides, charge
            As for `predict`.
        intact
            What `predict` gave for them.

        Returns
        -------
        Floats | None
            Intensities [bonds, 4] on the scale of `intact`; 0 for an ion that has no phosphate to
            lose. None, the default, if there are no such ions.
        """
        return None

    def tuned(self, examples: Library, seed: int = 0) -> Self:
        """Adapt to measured spectra. This predictor stays as it is.

        Parameters
        ----------
        examples
            Precursors with measured spectra; `observed` lays them out as a matrix.
        seed
            Fixes all that is random.

        Returns
        -------
        SpectrumPredictor
            The adapted predictor. By default this one.
        """
        return self

    @staticmethod
    def observed(examples: Library) -> Floats:
        """A library's b and y ions without losses, laid out as `predict` gives them.

        If the library lists zeros, an ion that it leaves out was not looked for, and is NaN.
        Otherwise such an ion was too weak to be listed, and is 0.

        Parameters
        ----------
        examples
            Precursors with measured spectra.

        Returns
        -------
        Floats
            Intensities [bonds, 4].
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
