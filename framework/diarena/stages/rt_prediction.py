"""Peptides -> retention times."""

from abc import abstractmethod
from typing import Self

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Floats
from diarena.data.library import Library
from diarena.implementation import Implementation


class RtPredictor(Implementation):
    """Predicts the retention times of peptides.

    It runs in a library-free search and in `predict_library`. Calibration later maps its scale to
    each run's minutes.

    Examples
    --------
    >>> class Hydrophobic(api.RtPredictor):
    ...     "The number of hydrophobic residues."
    ...     def predict(self, peptides, threads=1):
    ...         return peptides.sequences().str.count("[FILMVWY]").to_numpy(float)
    """

    @abstractmethod
    def predict(self, peptides: Peptides, threads: int = 1) -> Floats:
        """Predict a retention time for each peptide.

        Parameters
        ----------
        peptides
            Their residues and modifications.
        threads
            How many may be used. The result does not depend on it.

        Returns
        -------
        Floats
            The times, on any one scale; NaN where there is no prediction.
        """

    def tuned(self, examples: Library, seed: int = 0) -> Self:
        """Adapt to measured retention times. This predictor stays as it is.

        Parameters
        ----------
        examples
            Precursors whose `rt` was measured.
        seed
            Fixes all that is random.

        Returns
        -------
        RtPredictor
            A predictor on the examples' scale. By default this one.
        """
        return self
