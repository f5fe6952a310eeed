"""Simulated candidates with known truth, and the calls that the plugin makes on them."""

from dataclasses import dataclass

import numpy as np

from diarena.api import Labels, Score, Scores, best_per_group
from diarena_pyprophet.classification import SemiSupervised
from diarena_pyprophet.fdr import StoreyFdr

LEARNERS = ["lda", "sgd", "logistic", "linear-svm", "rbf-svm"]


@dataclass
class Candidates:
    scores: Scores
    labels: Labels
    true: np.ndarray


def simulate(seed, targets=1000, decoys=1000, present=0.4, columns=6, shift=1.8, heavy=False):
    """Three peaks per precursor; a present target's first is shifted in up to six columns."""
    random = np.random.default_rng(seed)
    precursor = np.repeat(np.arange(targets + decoys), 3)
    decoy = precursor >= targets
    true = (precursor < present * targets) & (np.arange(len(precursor)) % 3 == 0)
    values = random.standard_normal((len(precursor), columns), np.float32)
    values[true, :6] += shift
    if heavy:
        values[:, ::2] = np.exp(2 * values[:, ::2])
    pair = precursor % targets
    names = tuple(Score(f"score_{i}") for i in range(columns))
    return Candidates(Scores(names, values), Labels(precursor, decoy, pair, pair // 2), true)


def calls(data, seed=0, level=0.01, **options):
    """The numbers of true and false calls."""
    model = SemiSupervised(**options).select(data.scores, data.labels, seed)
    score = model(data.scores, data.labels.peptide)
    best = best_per_group(data.labels.precursor, score)
    decoy = data.labels.decoy[best]
    rates = StoreyFdr().estimate(score[best], decoy, decoy.sum() / (~decoy).sum())
    called = best[~decoy & (rates.q_value <= level)]
    present = np.isin(data.labels.precursor[called], data.labels.precursor[data.true])
    return int(present.sum()), int((~present).sum())
