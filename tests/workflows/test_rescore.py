import json
import shutil

import numpy as np
import pandas as pd
import pytest

from diarena import api, registry
from diarena.errors import InputError, PluginError
from diarena.workflows import rescore as module
from diarena.workflows.rescore import rescore

ADDED = ["d_score", "p_value", "q_value", "pep", "peak_group_rank"]


@pytest.fixture
def table(tmp_path):
    """Simulated: 400 targets, of which the first 200 are present, and 400 decoys."""
    group = np.repeat(np.arange(800), 3)
    true = (group < 200) & (np.arange(2400) % 3 == 1)
    values = np.random.default_rng(0).normal(size=(2400, 4)) + 2.5 * true[:, None]
    frame = pd.DataFrame(values.round(4), columns=["main_a", "var_b", "var_c", "var_d"])
    names = [f"{'DECOY_' * int(g >= 400)}{g % 400}_run0" for g in group]
    frame = frame.assign(group_id=names, decoy=(group >= 400).astype(int), truth=true.astype(int))
    frame.to_csv(tmp_path / "peaks.tsv", sep="\t", index=False)
    return tmp_path / "peaks.tsv"


def tsv(path):
    return pd.read_csv(path, sep="\t")


def called(scored, level=0.01):
    return scored.query("peak_group_rank == 1 and decoy == 0 and q_value <= @level")


def test_the_input_is_kept_and_true_peaks_are_called(table, tmp_path):
    returned = rescore(table, tmp_path / "out")
    scored, given = tsv(tmp_path / "out" / "scored.tsv"), tsv(table)
    assert list(scored) == [*given, *ADDED]
    pd.testing.assert_frame_equal(scored[list(given)], given)
    pd.testing.assert_frame_equal(scored, returned)
    assert called(scored)["truth"].sum() > 180
    assert called(scored)["truth"].mean() > 0.97
    ranks = scored.groupby("group_id")["d_score"].rank(ascending=False)
    assert (scored["peak_group_rank"] == ranks).all()
    null = scored.query("peak_group_rank == 1 and decoy == 1")["d_score"]
    assert (null.mean(), null.std(ddof=0)) == pytest.approx((0, 1))
    assert scored.sort_values("d_score")["q_value"].is_monotonic_decreasing


def test_the_error_tables_count_the_scored_table(table, tmp_path):
    scored = rescore(table, tmp_path)
    best = scored.query("peak_group_rank == 1")
    errors = tsv(tmp_path / "error_table.tsv")
    assert len(errors) == 51
    for row in errors.itertuples():
        above = best[best["d_score"] >= row.cutoff - 1e-9]
        assert (row.targets, row.decoys) == ((1 - above["decoy"]).sum(), above["decoy"].sum())
        assert row.q_value == pytest.approx(above.query("decoy == 0")["q_value"].max())
        assert row.tp + row.fp + row.tn + row.fn == pytest.approx(400)
    assert errors["s_value"].is_monotonic_decreasing
    for row in tsv(tmp_path / "summary.tsv").itertuples():
        assert row.targets == len(called(scored, row.q_value_limit))


def test_the_result_depends_on_the_seed_and_not_on_the_order_of_rows(table, tmp_path):
    shuffled = tsv(table).sample(frac=1, random_state=0)
    shuffled.to_csv(tmp_path / "shuffled.tsv", sep="\t", index=False)
    expected = rescore(table, seed=1).loc[shuffled.index].reset_index(drop=True)
    pd.testing.assert_frame_equal(rescore(tmp_path / "shuffled.tsv", seed=1), expected)
    assert not rescore(table, seed=2)["d_score"].equals(rescore(table, seed=1)["d_score"])


def test_a_large_table_is_learnt_from_a_sample(table, monkeypatch):
    whole = rescore(table)
    monkeypatch.setattr(module, "MAX_TRAINING_GROUPS", 400)
    sampled = rescore(table)
    assert not sampled["d_score"].equals(whole["d_score"])
    assert called(sampled)["truth"].sum() > 170


def test_results_can_be_rescored_but_never_onto_themselves(table, tmp_path):
    first = rescore(table, tmp_path / "a")
    pd.testing.assert_frame_equal(rescore(tmp_path / "a" / "scored.tsv", tmp_path / "b"), first)
    record = json.loads((tmp_path / "b" / "rescore.json").read_text())
    assert record["format_version"] == 1
    assert "are replaced" in record["warnings"][0]
    assert record["classification"]["learner"] == "lda"
    with pytest.raises(InputError, match="one of the inputs"):
        rescore(tmp_path / "a" / "scored.tsv", tmp_path / "a")


def test_constant_scores_give_no_calls(table, tmp_path):
    tsv(table).assign(main_a=1, var_b=1, var_c=0, var_d=0).to_csv(table, sep="\t", index=False)
    assert (rescore(table, tmp_path / "out")["q_value"] == 1).all()
    assert (tsv(tmp_path / "out" / "summary.tsv")["targets"] == 0).all()


class TwoSteps(api.Classifier):
    least: float = 0

    def select(self, scores, labels, seed):
        return lambda scores, peptide: scores.main

    def rescore(self, scores, labels, score, seed):
        return np.where(score > self.least, scores.values.sum(axis=1), -np.inf)


class Counting(api.FdrEstimator):
    def estimate(self, score, decoy, decoy_ratio):
        return api.ErrorRates(api.decoy_q_values(score, decoy), api.decoy_peps(score, decoy))


class Broken(api.Classifier):
    def select(self, scores, labels, seed):
        return lambda scores, peptide: scores.main * np.nan


class Plugin:
    @api.hookimpl
    def diarena_classification(self):
        return {"two-steps": TwoSteps, "broken": Broken}

    @api.hookimpl
    def diarena_fdr(self):
        return {"counting": Counting}


def test_any_stages_can_be_used(table, tmp_path):
    stages = ["classification=two-steps", "fdr=counting"]
    with registry.registered(Plugin()):
        scored = rescore(table, tmp_path, overrides=stages)
        nothing = rescore(table, tmp_path, overrides=[*stages, "classification.least=99"])
        with pytest.raises(PluginError, match="broken"):
            rescore(table, overrides=["classification=broken"])
    assert called(scored)["truth"].sum() > 150
    unscored = scored.query("peak_group_rank > 1 or main_a <= 0")
    assert (unscored[["p_value", "q_value", "pep"]] == 1).all(axis=None)
    assert scored["p_value"].min() == 1 / (np.isfinite(scored["d_score"]) @ scored["decoy"] + 1)
    assert (nothing["q_value"] == 1).all()


@pytest.mark.parametrize(
    ("override", "message"),
    [("scoring=diann", "only classification and fdr"), ("classification.learner=svm", "rbf-svm")],
)
def test_a_wrong_setting_gets_a_message(table, override, message):
    with pytest.raises(InputError, match=message):
        rescore(table, overrides=[override])


def test_pyprophets_example_gives_its_count(shared_data):
    scored = rescore(shared_data / "features" / "pyprophet" / "test_data.txt")
    assert len(called(scored)) == pytest.approx(367, rel=0.03)


def test_a_real_osw_file_is_scored_and_left_as_it_was(shared_data, tmp_path):
    original = shared_data / "chromatograms" / "spyogenes_dialignr" / "merged.osw"
    copy = shutil.copyfile(original, tmp_path / "merged.osw")
    scored = rescore(copy, tmp_path / "out")
    assert len(scored) == 2759
    assert (scored["peak_group_rank"] == 1).sum() == len(scored.groupby(["run_id", "precursor_id"]))
    assert copy.read_bytes() == original.read_bytes()
    assert {path.name for path in tmp_path.iterdir()} == {"merged.osw", "out"}


COMPETITION = {"classification": "pyprophet", "fdr": "hybrid"}


def test_a_target_does_not_compete_with_itself_in_other_runs(table):
    one = tsv(table)
    other = one.assign(group_id=one["group_id"].str.replace("run0", "run1"))
    pd.concat([one, other]).to_csv(table, sep="\t", index=False)
    calls = called(rescore(table, overrides=COMPETITION))
    assert (calls.groupby(calls["group_id"].str[-4:])["truth"].sum() > 180).tolist() == [True] * 2


def test_the_losers_of_a_competition_are_in_no_list(table, tmp_path):
    given = tsv(table)
    scores = ["main_a", "var_b", "var_c", "var_d"]
    given.loc[1200:1214, scores] = given.loc[:14, scores].to_numpy()  # five decoys win by a tie
    given.to_csv(table, sep="\t", index=False)
    scored = rescore(table, tmp_path, overrides=COMPETITION)
    assert (scored[:15].query("peak_group_rank == 1")["q_value"] == 1).all()
    assert (scored[1200:1215].query("peak_group_rank == 1")["q_value"] < 0.1).all()
    assert tsv(tmp_path / "error_table.tsv")["q_value"].is_monotonic_decreasing
    for row in tsv(tmp_path / "summary.tsv").itertuples():
        assert row.targets == len(called(scored, row.q_value_limit))


def test_competition_with_another_programs_decoys_gets_a_warning(table, caplog):
    rescore(table, overrides=COMPETITION)
    assert f"the decoys of {table} may match less often" in caplog.text
