"""Final scores -> q-values and posterior error probabilities."""

from abc import abstractmethod

from diarena.data.arrays import Bools, Floats
from diarena.data.scores import ErrorRates
from diarena.implementation import Implementation


class FdrEstimator(Implementation):
    @abstractmethod
    def estimate(self, score: Floats, decoy: Bools, decoy_ratio: float) -> ErrorRates:
        """Error rates of each precursor's one peak. A rejected peak has -inf, and gets q = 1.

        `decoy_ratio` counts the decoys searched per target, with or without a peak.

        For pairs and groups, add the parameter `labels: Labels | None = None`, `precursors:
        Precursors | None = None`, or both. A search then passes them, row for row; `diarena
        rescore` has only labels to pass.
        """
