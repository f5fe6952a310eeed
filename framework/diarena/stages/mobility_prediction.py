"""Peptides and charges -> 1/K0."""

from abc import abstractmethod
from typing import Self

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Floats, Ints
from diarena.data.library import Library
from diarena.implementation import Implementation


class MobilityPredictor(Implementation):
    """Predicts the ion mobility of precursors.

    It runs when a run with mobility is searched for targets that have none, as those of a digest,
    and in `predict_library`. A decoy takes its target's value. Calibration later maps the values
    to each run, by charge.

    Examples
    --------
    >>> class ByMz(api.MobilityPredictor):
    ...     "A line in m/z."
    ...     def predict(self, peptides, charge, threads=1):
    ...         return 0.5 + 0.0007 * peptides.masses() / charge
    """

    @abstractmethod
    def predict(self, peptides: Peptides, charge: Ints, threads: int = 1) -> Floats:
        """Predict the inverse reduced mobility of each precursor.

        Parameters
        ----------
        peptides
            Their residues and modifications.
        charge
            The charge of each.
        threads
            How many may be used. The result does not depend on it.

        Returns
        -------
        Floats
            1/K0 in V s/cm²; NaN where there is no prediction.
        """

    def tuned(self, examples: Library, seed: int = 0) -> Self:
        """Adapt to measured mobilities. This predictor stays as it is.

        Parameters
        ----------
        examples
            Precursors whose `mobility` was measured, or is NaN.
        seed
            Fixes all that is random.

        Returns
        -------
        MobilityPredictor
            A predictor for the examples' instrument. By default this one.
        """
        return self
