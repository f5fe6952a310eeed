"""Scores and decoy labels -> each precursor's peak, then its final score."""

from abc import abstractmethod
from collections.abc import Callable
from typing import TypeAlias

from diarena.data.arrays import Floats, Ints
from diarena.data.peaks import Labels
from diarena.data.scores import Scores
from diarena.implementation import Implementation

Model: TypeAlias = Callable[[Scores, Ints], Floats]
"""What `Classifier.select` returns: a function `model(scores, peptide)` that ranks candidates.

It gets the `Scores` of some candidates and their `Labels.peptide`, by which it can pick the fold
that was not trained on them. It returns one finite score per row; higher is better. It is called
for each batch, from several threads at once.

Examples
--------
>>> def model(scores, peptide):
...     return scores.main
"""


class Classifier(Implementation):
    """Learns from the decoys which peak to choose for each precursor, and its final score.

    It runs in two steps per run, and sees the labels in both: `select` after scoring, and `rescore`
    after conflicts are resolved. A flexible model must not score the peptides that it was trained
    on: make folds from `Labels.peptide`.

    Examples
    --------
    >>> class MainScore(api.Classifier):
    ...     "Learns nothing, and ranks by the scorer's first column."
    ...     def select(self, scores, labels, seed):
    ...         return lambda scores, peptide: scores.main
    """

    @abstractmethod
    def select(self, scores: Scores, labels: Labels, seed: int) -> Model:
        """Learn, from all candidates of a sample of the precursors, how to rank candidates.

        Each precursor of the library then keeps the peak that the model scores highest.

        Parameters
        ----------
        scores
            One row per candidate.
        labels
            Whose candidate each row is, and whether that is a decoy.
        seed
            Fixes all that is random.

        Returns
        -------
        Model
            A thread-safe function (scores, peptide) -> one finite score per row; higher is better.
        """

    def rescore(self, scores: Scores, labels: Labels, score: Floats, seed: int) -> Floats:
        """Give the chosen peaks their final score. By default it is the model's.

        To read the traces around the peaks, add a last parameter `chosen: ChosenPeaks | None =
        None`. A search then passes them, row for row; `diarena rescore` has none to pass.

        Parameters
        ----------
        scores
            One row per chosen peak, with the columns of the joint scorers too.
        labels
            Whose peak each row is, and whether that is a decoy.
        score
            What the model of `select` gave each row.
        seed
            Fixes all that is random.

        Returns
        -------
        Floats
            One score per row; higher is better, and -inf rejects a peak.
        """
        return score
