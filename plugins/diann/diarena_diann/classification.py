"""A linear classifier chooses each precursor's peak, and networks score the chosen ones.

Departures: the first weights are fitted on a bounded sample and on all linear scores at once;
short lists are cross-validated; and there, all forms of a peptide and their decoys share a fold.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from diarena.api import Bools, Classifier, Floats, Labels, Model, Scores, decoy_q_values, log
from diarena_diann.linear import fit_linear, identifications

_FOLDS = 4
_SHORT_LIST_EPOCHS = 3  # held-out rows cannot be learnt, and so few rows need more steps


class LinearThenNetworks(Classifier):
    """An iterated linear classifier, then an ensemble of networks."""

    linear: Literal["best", "paired", "lda"] = "best"
    """The linear form: `best` is paired, with LDA whenever that finds no more."""
    networks: Annotated[int, Field(ge=0, le=1000)] = 12
    """The size of the ensemble; 0 turns it off."""
    epochs: Annotated[int, Field(ge=1)] = 1
    """Passes over the data. More than one can overfit, unless `cross_validation` is on."""
    cross_validation: bool = False
    """Score each peak only with networks that were not trained on it."""
    short_list: Annotated[int, Field(ge=0)] = 0
    """With fewer plausible targets than this, cross-validate, over at least three epochs."""

    def select(self, scores: Scores, labels: Labels, seed: int) -> Model:
        forms = ("paired", "lda") if self.linear == "best" else (self.linear,)
        return fit_linear(scores, labels, forms)

    def rescore(self, scores: Scores, labels: Labels, score: Floats, seed: int) -> Floats:
        if not self.networks:
            return score
        decoy = labels.decoy
        q_value = decoy_q_values(score, decoy, labels.decoy_ratio)
        if decoy.sum() < 100 or (
            (q_value[~decoy] <= 0.5).sum() < 200 and (q_value[~decoy] <= 0.1).sum() < 100
        ):
            log.warning("Too few hits to train the networks on: the linear score is final.")
            return score
        if self.epochs > 1 and not self.cross_validation:
            log.warning(
                "Over several epochs the networks can learn the labels, which makes q-values too "
                "low. Add --set classification.cross_validation=true."
            )
        from diarena_diann.networks import ensemble_score  # torch is slow to import

        kept = _worth_training_on(q_value, decoy)
        held_out, epochs = self.cross_validation, self.epochs
        # Among few targets the networks learn single labels, even in one epoch.
        if (kept & ~decoy).sum() < self.short_list:
            held_out, epochs = True, max(epochs, _SHORT_LIST_EPOCHS)
        size = max(self.networks, 2) if held_out else self.networks
        fold = labels.peptide[kept] % min(_FOLDS, size) if held_out else None
        final = np.full(len(score), -np.inf)
        final[kept] = ensemble_score(scores.values[kept], ~decoy[kept], fold, size, epochs, seed)
        if _is_worse(identifications(final, labels), identifications(score, labels)):
            log.warning(
                "The networks found fewer precursors than the linear score, which is final."
            )
            return score
        return final


def _worth_training_on(q_value: Floats, decoy: Bools) -> Bools:
    """Poor targets are rejected for good. Poor decoys stay, unless they would swamp the rest."""
    good = q_value <= 0.5
    targets = (good & ~decoy).sum()
    return good if 5000 <= targets < (~decoy).sum() / 5 else good | decoy


def _is_worse(new: tuple[int, int], old: tuple[int, int]) -> bool:
    """Fewer at 10% FDR, or a loss at 1% that outweighs the gain at 10%."""
    return new[0] < max(old[0], 100) or new[0] * new[1] < old[0] * old[1]
