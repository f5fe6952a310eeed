"""Honest stages that use what the contracts offer beyond their first form must pass."""

import numpy as np
import pytest

from diarena import api
from diarena.testing import check_implementation


class AllIons(api.Scorer):
    columns = (api.Score("ions_at_apex"), api.Score("signal"))

    def score(self, batch, peaks):
        rows, series = peaks.precursor, np.repeat([*b"by"], 11)
        mz = batch.peptides.fragment_mz(rows[:, None], series, np.tile(np.arange(1, 12), 2), 1, 0.0)
        apex = batch.traces(np.nan_to_num(mz), peaks.apex, peaks.apex + 1, rows=rows).intensity
        return {"ions_at_apex": (apex > 0).sum(axis=(1, 2)), "signal": apex.sum(axis=(1, 2))}


class ByTraces(api.Classifier):
    def select(self, scores, labels, seed):
        return lambda scores, peptide: np.zeros(len(scores))

    def rescore(self, scores, labels, score, seed, chosen=None):
        return np.log1p(chosen.traces_around(2)).sum(axis=(1, 2))


class ByCharge(api.FdrEstimator):
    def estimate(self, score, decoy, decoy_ratio, precursors=None):
        q_value = np.ones(len(score))
        for charge in np.unique(precursors.charge):
            own = precursors.charge == charge
            q_value[own] = api.decoy_q_values(score[own], decoy[own], decoy_ratio)
        return api.ErrorRates(q_value, q_value)


class Competition(api.FdrEstimator):
    def estimate(self, score, decoy, decoy_ratio, labels=None):
        best = np.full(labels.pair.max(initial=0) + 1, -np.inf)
        np.maximum.at(best, labels.pair, score)
        winners = np.where(score == best[labels.pair], score, -np.inf)
        q_value = api.decoy_q_values(winners, decoy, decoy_ratio)
        return api.ErrorRates(q_value, q_value)


@pytest.mark.parametrize(
    ("stage", "kind"),
    [("scoring", AllIons), ("classification", ByTraces), ("fdr", ByCharge), ("fdr", Competition)],
)
def test_it_passes_every_check(stage, kind):
    check_implementation(stage, kind)
