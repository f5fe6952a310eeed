"""Final scores -> q-values and posterior error probabilities."""

from abc import abstractmethod

from diarena.data.arrays import Bools, Floats
from diarena.data.scores import ErrorRates
from diarena.implementation import Implementation


class FdrEstimator(Implementation):
    """Turns the final scores of a run into q-values and posterior error probabilities.

    It runs after the classifier's second step, and sees one peak per precursor with its label.

    Examples
    --------
    >>> class Counting(api.FdrEstimator):
    ...     "(decoys + 1) / targets."
    ...     def estimate(self, score, decoy, decoy_ratio):
    ...         q_value = api.decoy_q_values(score, decoy, decoy_ratio)
    ...         return api.ErrorRates(q_value, api.decoy_peps(score, decoy, decoy_ratio))
    """

    @abstractmethod
    def estimate(self, score: Floats, decoy: Bools, decoy_ratio: float) -> ErrorRates:
        """Estimate the error rates of each precursor's one peak.

        For pairs and groups, add the parameter `labels: Labels | None = None`, `precursors:
        Precursors | None = None`, or both. A search then passes them, row for row; `diarena
        rescore` has only labels to pass.

        Parameters
        ----------
        score
            Higher is better. A rejected peak has -inf, and gets q = 1.
        decoy
            Whether each row is a decoy.
        decoy_ratio
            The number of decoys searched per target, with or without a peak.

        Returns
        -------
        ErrorRates
            One value per row, decoys too.
        """
