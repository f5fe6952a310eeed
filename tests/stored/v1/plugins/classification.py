"""A classifier: one score from many."""

import numpy as np

from diarena.api import (
    Classifier,
    Floats,
    Ints,
    Labels,
    Model,
    Scores,
    best_per_group,
    decoy_q_values,
)


class OldClassification(Classifier):
    """A linear discriminant of confident targets against decoys, cross-validated."""

    ridge: float = 0.1
    """Draws the weights towards 0. Fields are options: --set classification.ridge=1"""

    def select(self, scores: Scores, labels: Labels, seed: int) -> Model:
        best = best_per_group(labels.precursor, scores.main)
        decoy, values = labels.decoy[best], scores.values[best].astype(np.float64)
        hit = ~decoy & (decoy_q_values(scores.main[best], decoy) <= 0.1)
        # No peptide is scored by weights that saw it, or a blank would give calls.
        fold = labels.peptide[best] % 3
        groups = [(values[hit & (fold != k)], values[decoy & (fold != k)]) for k in range(3)]
        if min(len(group) for pair in groups for group in pair) < 10:
            return lambda scores, peptide: scores.main
        lines = np.array([self._line(hits, decoys) for hits, decoys in groups])

        def model(scores: Scores, peptide: Ints) -> Floats:
            own = lines[peptide % 3]
            return (scores.values * own[:, :-1]).sum(axis=1) + own[:, -1]

        return model

    def _line(self, hits: Floats, decoys: Floats) -> Floats:
        """Weights and an offset that give decoys a mean of 0 and a spread of 1 in every fold."""
        scatter = np.atleast_2d(np.cov(hits.T) + np.cov(decoys.T))
        scatter += np.diag(self.ridge * np.diag(scatter) + 1e-9)
        weights = np.linalg.solve(scatter, hits.mean(axis=0) - decoys.mean(axis=0))
        null = decoys @ weights
        return np.append(weights, -null.mean()) / max(null.std(), 1e-9)
