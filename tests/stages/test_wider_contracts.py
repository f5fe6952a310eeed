"""Small plugins that need more than one precursor's ions, each in a real search."""

from typing import ClassVar

import numpy as np
import pytest

import diarena
from builders import (
    WITHOUT_NETWORKS,
    assert_honest,
    gaussian,
    library_of,
    plain_calibration,
    searcher_of,
    window_of,
)
from diarena import api
from diarena.run.error_rates import with_carried
from diarena.run.searcher import Candidates


@pytest.fixture(scope="module")
def steps(simulated):
    """Three mutation decoys per target, searched up to the chosen peaks."""
    experiment = simulated()
    steps = diarena.StepwiseSearch(
        experiment.runs[0], library=experiment.library, overrides=["decoys=hybrid"], threads=1
    )
    steps.after("classification", precursors=())
    return steps


class AllYIons(api.Scorer):
    """The y ions that the sequence allows, whether or not the library lists them."""

    columns = (api.Score("y_ions_seen"), api.Score("mass", 0))

    def score(self, batch, peaks):
        peptides, number = batch.peptides.take(peaks.precursor), np.arange(2, 7)
        owner = np.repeat(np.arange(len(peaks)), len(number))
        mz = peptides.fragment_mz(owner, ord("y"), np.tile(number, len(peaks)), 1, 0.0)
        traces = batch.traces(mz.reshape(-1, 5), peaks.apex, peaks.apex + 1, rows=peaks.precursor)
        return {"mass": peptides.masses(), "y_ions_seen": (traces.intensity > 0).sum(axis=(1, 2))}


def test_a_scorer_reads_each_precursors_own_sequence_and_returns_named_arrays(steps):
    table = steps.changed({"scoring": AllYIons}).after("scoring")
    library = steps.after("decoys")
    masses = api.Peptides.parse(library["modified_sequence"]).masses()
    assert table["score.mass"].to_numpy() == pytest.approx(masses[table["precursor"]], abs=1e-3)
    decoys = library[library["decoy"]]
    assert (abs(masses[decoys.index] - masses[decoys["partner"]]) > 1).mean() > 0.8
    seen = table.groupby("decoy")["score.y_ions_seen"].mean()
    assert seen[False] > seen[True] + 0.5


def test_named_arrays_must_match_the_columns(steps):
    class Forgetful(AllYIons):
        def score(self, batch, peaks):
            return {"mass": np.zeros(len(peaks)), "masses": np.zeros(len(peaks))}

    with pytest.raises(diarena.PluginError, match=r"scoring 'forgetful'.*masses, y_ions_seen"):
        steps.changed({"scoring": Forgetful}).after("scoring")


class Crowding(api.JointScorer):
    columns = (api.Score("better_neighbours", -1),)

    def score(self, chosen):
        rt = chosen.batch.rt_at(chosen.peaks.apex)
        better = (abs(rt[:, None] - rt) < 0.031) & (chosen.score > chosen.score[:, None])
        return {"better_neighbours": better.sum(axis=1)}


def test_a_joint_scorer_sees_the_whole_run_and_the_second_step_sees_its_scores(steps, tmp_path):
    class ByCrowding(api.Classifier):
        def select(self, scores, labels, seed):
            assert "crowding.better_neighbours" not in [c.name for c in scores.columns]
            return lambda scores, peptide: scores.main

        def rescore(self, scores, labels, score, seed):
            return -scores["crowding.better_neighbours"]

    changes = {"joint_scoring": Crowding, "classification": ByCrowding, "conflicts": "none"}
    peaks = steps.changed(changes).after("quantification")
    rt, first = peaks["rt"].to_numpy(), peaks["selection_score"].to_numpy()
    expected = [((abs(rt - t) < 0.031) & (first > s)).sum() for t, s in zip(rt, first, strict=True)]
    assert list(peaks["score.crowding.better_neighbours"]) == list(-peaks["score"]) == expected


def test_shared_signal_counts_the_ions_of_a_better_peak_at_the_same_time():
    # The first three end alike, and so share y3 and y4. The third elutes later.
    sequences = ["AAAGSTVDEFK", "GGSAATWDEFK", "GGTAASYDEFK", *(f"GGSA{r}TVNHMR" for r in "AGST")]
    library, apex = library_of(sequences, fragments=4), np.array([10, 10, 30, 20, 20, 20, 20])
    heights = np.array([gaussian(40, at) for at in apex])[library.owner].round(3)
    spectra = [(np.r_[100, library.fragments.mz, 3000], np.r_[1, h, 1]) for h in heights.T]
    run = api.Run("run", None, (window_of(spectra, 400, 700),))
    searcher = searcher_of(library, run, overrides={"joint_scoring": "shared_signal"})
    score, none = np.array([9, 8, 7, 1, 1, 1, 1], "f4"), np.zeros((7, 0), "f4")
    chosen = Candidates(np.arange(7), apex, apex - 2, apex + 3, score, none, score)
    signal, weight, own, lead = searcher.with_joint_scores(chosen, plain_calibration()).values.T
    assert list(own[:3]) == [4, 2, 4]
    assert signal[:3] == pytest.approx([0, 0.5, 0])
    assert weight[1] == pytest.approx((1 / 3 + 1 / 4) / (1 / 3 + 1 / 4 + 1 / 5 + 1 / 6))
    assert lead[1] == pytest.approx(np.log(2) / 2)


class TraceNetwork(api.Classifier):
    """A convolutional network on the traces alone, in two folds by peptide."""

    ratios: ClassVar[list[float]] = []

    def select(self, scores, labels, seed):
        self.ratios.append(labels.decoy_ratio)
        return lambda scores, peptide: scores.main

    def rescore(self, scores, labels, score, seed, chosen=None):
        import torch
        from torch import nn

        self.ratios.append(labels.decoy_ratio)
        traces = np.log1p(chosen.traces_around(reach=3, fragments=6))
        x, y = torch.tensor(traces / traces.std()), torch.tensor(~labels.decoy, dtype=torch.float32)
        loss = nn.BCEWithLogitsLoss(pos_weight=torch.tensor(labels.decoy_ratio))
        final = np.zeros(len(score))
        torch.manual_seed(seed)
        for held_out in (labels.peptide % 2 == 0, labels.peptide % 2 == 1):
            network = nn.Sequential(nn.Conv1d(6, 4, 3), nn.Tanh(), nn.Flatten(), nn.Linear(20, 1))
            optimiser = torch.optim.Adam(network.parameters(), 0.02, weight_decay=0.01)
            for _ in range(60):
                optimiser.zero_grad()
                loss(network(x[~held_out])[:, 0], y[~held_out]).backward()
                optimiser.step()
            final[held_out] = network(x[held_out])[:, 0].detach()
        return final


def test_a_classifier_learns_from_traces_and_is_told_the_decoy_ratio(steps, simulated, tmp_path):
    result = steps.changed({"classification": TraceNetwork, "report.qvalue": 0.05}).finish(tmp_path)
    assert_honest(result.report, simulated().truth, 0.05, least=200)
    assert TraceNetwork.ratios == pytest.approx([3, 3], abs=0.02)


def test_traces_around_a_peak_are_centred_even_at_the_ends_of_a_run():
    library = library_of(["ACDEFGHIKLMNPQSTK"], fragments=3)
    spectra = [(np.r_[100, library.fragments.mz, 3000], np.full(5, t + 1.0)) for t in range(6)]
    searcher = searcher_of(library, api.Run("run", None, (window_of(spectra, 900, 1100),)))
    apex, zero = np.array([0, 3, 5]), np.zeros(3, "i4")
    peaks = Candidates(zero, apex, apex, apex + 1, zero, np.zeros((3, 0)), zero)
    traces = searcher.chosen_peaks(peaks, plain_calibration(), searcher.rows).traces_around(2, 4)
    assert traces[:, 0].tolist() == [[0, 0, 1, 2, 3], [2, 3, 4, 5, 6], [4, 5, 6, 0, 0]]
    assert not traces[:, 3].any()


class Competition(api.FdrEstimator):
    """Only the best of a target and its decoys counts, and each charge is counted apart."""

    def estimate(self, score, decoy, decoy_ratio, labels=None, precursors=None):
        by_pair = np.argsort(labels.pair, kind="stable")
        winners = by_pair[api.best_per_group(labels.pair[by_pair], score[by_pair])]
        q_value, pep = np.ones(len(score)), np.ones(len(score))
        for charge in np.unique(precursors.charge):
            own = winners[precursors.charge[winners] == charge]
            q_value[own] = api.decoy_q_values(score[own], decoy[own], decoy_ratio)
            pep[own] = api.decoy_peps(score[own], decoy[own], decoy_ratio)
        return api.ErrorRates(q_value, pep)


def test_an_estimator_asks_for_pairs_and_groups(steps):
    table, library = steps.changed({"fdr": Competition}).after("fdr"), steps.after("decoys")
    pair = library["partner"].where(library["decoy"], library["precursor"])
    table = table.assign(pair=pair[table["precursor"]].array).merge(
        library[["precursor", "charge"]]
    )
    won = table["score"] == table.groupby("pair")["score"].transform("max")
    assert (table["q_value"][~won] == 1).all()
    ratio = library["decoy"].sum() / (~library["decoy"]).sum()
    assert table["charge"].nunique() > 1
    for _, own in table[won & np.isfinite(table["score"])].groupby("charge"):
        expected = api.decoy_q_values(own["score"].to_numpy(), own["decoy"].to_numpy(), ratio)
        assert own["q_value"].to_numpy() == pytest.approx(expected, rel=0.01)


def test_carried_decoys_add_to_each_groups_own_q_value():
    score, carried = np.array([5.0, 4, 3, 2, 1]), np.array([True, False, False, False, False])
    q_value = np.array([1, 0.3, 0.1, 0.3, 0.1])
    total, _ = with_carried(score, carried, carried, q_value, q_value)
    assert total[1:] == pytest.approx(q_value[1:] + 1 / 4)


def test_diann_keeps_targets_up_to_a_q_value_of_one_half_at_any_decoy_ratio():
    rng, decoy = np.random.default_rng(0), np.arange(8000) >= 2000
    values = (rng.normal(size=(8000, 2)) + 3 * (np.arange(8000) < 600)[:, None]).astype("f4")
    scores, rows = api.Scores((api.Score("a"), api.Score("b")), values), np.arange(8000)
    labels = api.Labels(rows, decoy, rows % 2000, rows % 2000, decoy_ratio=3)
    classifier = api.Recipe.load("diann", WITHOUT_NETWORKS | {"classification.networks": 2})
    kept = np.isfinite(classifier.classification.rescore(scores, labels, values[:, 0], 0))
    # Decoys stand for all targets, of which 70% are absent. At a ratio of 1 this would be 0.12.
    assert kept[600:2000].sum() / kept[:2000].sum() == pytest.approx(0.7 * 0.5, abs=0.04)


class OwnWordsFdr(api.FdrEstimator):
    def estimate(self, score, labels, ratio, **others):
        assert not others
        q_value = api.decoy_q_values(score, labels, ratio)
        return api.ErrorRates(q_value, q_value)


class OwnWordsClassifier(api.Classifier):
    def select(self, scores, labels, seed):
        return lambda scores, peptide: scores.main

    def rescore(self, chosen, labels, score, seed):
        return chosen.main


@pytest.mark.parametrize(
    "overrides", [{"fdr": OwnWordsFdr}, {"classification": OwnWordsClassifier}]
)
def test_a_positional_parameter_may_have_the_name_of_an_optional_one(steps, overrides):
    assert (steps.changed(overrides).after("fdr")["q_value"] < 0.05).sum() > 100
