import numpy as np
import pytest
import torch
from pyteomics import mass

from builders import gaussian, library_of, plain_calibration, searcher_of, window_of
from diarena import api
from diarena_diann.classification import LinearThenNetworks
from diarena_diann.conflicts import SharedFragments
from diarena_diann.decoys import TerminalDecoys
from diarena_diann.mass_fit import fit_mass
from diarena_diann.networks import Ensemble, _held_out_ranks
from diarena_diann.rt_fit import fit_rt


@pytest.mark.parametrize(
    ("method", "target", "decoy"),
    [
        ("mutation", "AGCDEFGHEK", "ALCDEFGHDK"),
        ("mutation", "AM(UniMod:35)SDEFGHEK", "AM(UniMod:35)TDEFGHDK"),
        ("pseudo-reverse", "AM(UniMod:35)SDEFGHEK", "AEHGFEDSM(UniMod:35)K"),
    ],
)
def test_decoys_have_the_ions_of_their_sequence_and_their_targets_intensities(
    method, target, decoy
):
    targets = library_of([target], fragments=4)
    decoys, rows = TerminalDecoys(method=method).generate(targets, 0)
    assert (decoys.precursors["modified_sequence"][0], list(rows)) == (decoy, [0])
    plain = decoy.replace("M(UniMod:35)", "m")
    masses = mass.std_aa_mass | {"m": mass.std_aa_mass["M"] + 15.994915}
    assert decoys.fragments.mz == pytest.approx(
        [mass.fast_mass(plain[-n:], "y", 1, aa_mass=masses) for n in range(3, 7)], abs=1e-3
    )
    assert np.array_equal(decoys.fragments.intensity, targets.fragments.intensity)
    assert decoys.precursors["mz"][0] == targets.precursors["mz"][0]


def test_the_mass_fit_finds_a_curve_among_false_hits():
    rng = np.random.default_rng(0)
    mz = rng.uniform(300, 1400, 2000)
    ppm = np.where(
        rng.random(2000) < 0.1, rng.uniform(-100, 100, 2000), 25 + mz / 200 + rng.normal(0, 2, 2000)
    )
    fit = fit_mass(mz, mz * (1 + ppm * 1e-6))
    assert fit.map.ppm(np.array([400.0, 1200])) == pytest.approx([27, 31], abs=1)
    assert fit.residual == pytest.approx(2.4, abs=0.4)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_the_rt_fit_follows_a_bent_gradient_on_any_library_scale(scale):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1, 1, 1500)
    minutes = np.where(
        rng.random(1500) < 0.1,
        rng.uniform(0, 60, 1500),
        30 + 20 * x + 8 * x**3 + rng.normal(0, 0.4, 1500),
    )
    fit, at = fit_rt(x * scale, minutes), np.linspace(-0.9, 0.9, 7)
    assert fit.map.to_minutes(at * scale) == pytest.approx(30 + 20 * at + 8 * at**3, abs=0.3)
    assert 1 < fit.window < 2


def test_a_slice_of_a_gradient_still_excludes_distant_library_rts():
    rng = np.random.default_rng(0)
    minutes = rng.uniform(50, 51, 200)
    fit = fit_rt(2 * minutes + rng.normal(0, 3, 200), minutes)
    outside = np.abs(fit.map.to_minutes(np.array([60.0, 98, 104, 140])) - 50.5) > fit.window + 0.5
    assert list(outside) == [True, False, False, True]
    assert fit_rt(np.zeros(200), minutes) is None


def test_hand_written_gradients_equal_autograd():
    ensemble = Ensemble(7, 3, np.random.default_rng(0))
    generator = torch.Generator().manual_seed(0)
    inputs, classes = (
        torch.randn(3, 5, 7, generator=generator),
        torch.randint(2, (3, 5), generator=generator),
    )
    gradient = torch.zeros_like(ensemble.parameters)
    ensemble.backpropagate(inputs.mT, torch.eye(2)[classes].mT, ensemble.layers_of(gradient))

    flat = ensemble.parameters.clone().requires_grad_()
    *hidden, (weights, biases) = ensemble.layers_of(flat)
    for hidden_weights, hidden_biases in hidden:
        inputs = torch.tanh(inputs @ hidden_weights.mT + hidden_biases.mT)
    (
        3
        * torch.nn.functional.cross_entropy(
            (inputs @ weights.mT + biases.mT).flatten(0, 1), classes.flatten()
        )
    ).backward()
    assert torch.allclose(gradient, flat.grad, atol=1e-5)


def test_folds_whose_networks_level_off_differently_share_the_top():
    quality = np.arange(6) / 6
    ranks = _held_out_ranks(np.array([quality, quality / 10]), np.arange(6) % 2)
    assert ranks == pytest.approx(quality)


def scored(seed, true, pairs=4000):
    """A true target is high in the first four scores; linear models may not use the third."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(2 * pairs, 12)).astype("f4")
    values[:true, :2] += 2
    values[:true, 2] += 3
    values[:true, 3] += 1
    columns = tuple(api.Score(f"score_{i}", -1 if i == 3 else 1, i != 2) for i in range(12))
    rows = np.arange(2 * pairs)
    return api.Scores(columns, values), api.Labels(rows, rows >= pairs, rows % pairs, rows % pairs)


@pytest.mark.parametrize("form", ["paired", "lda"])
def test_linear_weights_follow_the_signal_but_never_reward_an_error(form):
    weights = LinearThenNetworks(linear=form).select(*scored(0, 1500), 0).weights
    assert weights[0] == pytest.approx(weights[1], rel=0.3)
    assert np.abs(weights[4:]).max() < weights[0] / 4
    assert weights[3] == 0


@pytest.mark.parametrize("options", [{}, {"cross_validation": True, "epochs": 3}])
def test_networks_find_more_than_the_linear_score_and_stay_honest(options):
    scores, labels = scored(0, 1500)
    classifier = LinearThenNetworks(**options)
    linear = classifier.select(scores, labels, 0)(scores, labels.peptide)
    before, after = (
        ~labels.decoy & (api.decoy_q_values(score, labels.decoy) <= 0.05)
        for score in (linear, classifier.rescore(scores, labels, linear, 0))
    )
    assert after.sum() > before.sum()
    assert after[1500:].sum() <= 0.05 * after.sum()


def test_only_a_short_list_is_cross_validated():
    scores, labels = scored(0, 300, pairs=1000)

    def final(**options):
        classifier = LinearThenNetworks(networks=4, **options)
        return classifier.rescore(scores, labels, scores.values[:, :2].sum(axis=1), 0).tolist()

    assert final(short_list=2000) == final(cross_validation=True, epochs=3)
    assert final(short_list=2000) != final(short_list=100) == final()


@pytest.mark.parametrize(("true", "pairs"), [(0, 4000), (25, 25)])
def test_blanks_and_tiny_lists_fall_back_to_the_main_score(true, pairs, caplog):
    scores, labels = scored(1, true, pairs)
    classifier = LinearThenNetworks()
    score = classifier.rescore(
        scores, labels, classifier.select(scores, labels, 0)(scores, labels.peptide), 0
    )
    assert np.array_equal(score, scores.main)
    assert "Too few hits" in caplog.text


@pytest.mark.parametrize(
    ("other", "is_decoy", "kept"),
    [("GASVTDEFGHK", False, False), ("GASVTDEFGHK", True, True), ("AGTDSVFEHGK", False, True)],
)
def test_a_target_that_lives_on_shared_fragments_is_removed(other, is_decoy, kept):
    """GASV... shares all six fragments with the winner, and AGTD... only y3 and y5."""
    library = library_of(
        ["AGSVTDEFGHK", other, "AGSVTDEFGHK"], decoy=[False, is_decoy, False], fragments=6
    )
    mz, centre = np.unique(library.fragments.mz), library.precursors["mz"][0]
    spectra = [(mz, np.full(len(mz), height)) for height in gaussian(21, 10)]
    searcher = searcher_of(
        library, api.Run("run", None, (window_of(spectra, centre - 5, centre + 5),))
    )
    rows = np.arange(3)
    peaks = api.Peaks.build(rows, [10] * 3, [7] * 3, [14] * 3, [5] * 3)
    chosen = api.ChosenPeaks(
        searcher.batch(rows, plain_calibration()),
        peaks,
        searcher.labels(rows),
        np.array([3.0, 2, 1]),
        10.0,
        searcher.space.elution_group,
    )
    assert list(SharedFragments().resolve(chosen)) == [True, kept, True]
