from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

import diarena
from diarena import InputError, api
from diarena.recipe.recipe import STAGES


@pytest.fixture(scope="module")
def steps(simulated):
    return diarena.StepwiseSearch(simulated().runs[0], library=simulated().library)


@pytest.mark.parametrize("recipe", ["hybrid", "diann"])
def test_stopping_after_every_stage_gives_the_report_of_a_search(simulated, tmp_path, recipe):
    made = simulated()
    steps = diarena.StepwiseSearch(made.runs[0], library=made.library, recipe=recipe)
    assert all(len(steps.after(stage)) for stage in STAGES)
    whole = diarena.search(made.runs, library=made.library, recipe=recipe, out=tmp_path / "whole")
    pd.testing.assert_frame_equal(steps.finish(tmp_path / "steps").report, whole.report)


def test_the_tables_follow_a_precursor_to_its_true_peak(steps, simulated):
    truth = simulated().truth.sort_values("Amount").iloc[-20]
    own = {stage: steps.after(stage, precursors=[truth["Precursor.Id"]]) for stage in STAGES}
    summed = own["extraction"].groupby("rt")["intensity"].sum()
    assert summed.idxmax() == pytest.approx(truth["RT"], abs=0.05)
    assert list(own["scoring"]["rt"]) == list(own["peak_detection"]["rt"])
    best = own["scoring"].loc[own["scoring"]["score.log_odds"].idxmax()]
    assert own["classification"]["rt"].item() == best["rt"] == pytest.approx(truth["RT"], abs=0.05)
    assert own["fdr"]["q_value"].item() == own["quantification"]["q_value"].item() < 0.01


class Watched(api.implementations("peak_detection")["hybrid"]):
    calls: ClassVar[list[int]] = []

    def detect(self, batch):
        self.calls.append(len(batch))
        return super().detect(batch)


def test_a_change_repeats_only_the_later_stages_and_the_result_can_be_repeated(
    steps, simulated, tmp_path
):
    diarena.use_plugin(Watched)
    steps.after("calibration")
    first = steps.changed({"peak_detection": "watched"})
    scores = first.after("scoring")
    calls = len(Watched.calls)
    second = first.changed(["scoring=diann"])
    result = second.finish(tmp_path / "a")
    assert len(Watched.calls) == calls > 0
    assert first.after("scoring").equals(scores)
    assert np.array_equal(second.after("scoring")["rt"], scores["rt"])
    assert not second.after("scoring").columns.equals(scores.columns)

    made, recipe = simulated(), tmp_path / "a" / "recipe.yaml"
    again = diarena.search(made.runs, library=made.library, recipe=recipe, out=tmp_path / "b")
    pd.testing.assert_frame_equal(result.report, again.report)


def test_wrong_calls_say_what_to_do(steps, simulated, monkeypatch):
    with pytest.raises(InputError, match="Did you mean 'scoring'"):
        steps.after("scores")
    with pytest.raises(InputError, match="no precursor 'PEPTIDE'"):
        steps.after("scoring", precursors=["PEPTIDE"])
    with pytest.raises(InputError, match=r"use diarena\.search"):
        steps.changed(["search.second_pass=true"])
    monkeypatch.setattr("diarena.workflows.stage_tables._MOST_POINTS", 100)
    with pytest.raises(InputError, match="Name a few precursors"):
        steps.after("extraction")


def test_a_blank_gives_tables_and_an_empty_report(simulated, tmp_path):
    blank = simulated(absent=1)
    steps = diarena.StepwiseSearch(blank.runs[0], library=blank.library)
    assert steps.after("fdr")["q_value"].min() > 0.01
    assert steps.finish(tmp_path).report.empty
