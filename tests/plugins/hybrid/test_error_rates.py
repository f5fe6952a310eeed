"""hybrid's decoys, and its competition between them and their targets."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from builders import library_of
from diarena import api
from diarena.study.library_free.prediction import predict_library
from diarena_hybrid.classification import HeldOutNetworks
from diarena_hybrid.fdr import Competition
from diarena_hybrid.prediction import DeepSpectra
from diarena_hybrid.rearranged_decoys import RearrangedDecoys

SEQUENCES = [
    "AGLVGPEFHEK",
    "(UniMod:1)SDKPDM(UniMod:35)AEIEK",
    "LVNELTEFAK",
    "YIC(UniMod:4)DNQDTISSK",
]


def random_peptides(count=300):
    rng, residues = np.random.default_rng(0), list("ADEFGHLMNPQSTVWY")
    return ["".join(rng.choice(residues, rng.integers(8, 18))) + "K" for _ in range(count)]


def predicted(sequences):
    return predict_library(library_of(sequences).precursors, {}, DeepSpectra(), None)


def computed_mz(library):
    peptides, ions = api.Peptides.parse(library.precursors["modified_sequence"]), library.fragments
    return peptides.fragment_mz(library.owner, ions.series, ions.number, ions.charge, ions.loss)


def test_a_decoy_is_a_peptide_of_its_targets_residues_ends_and_intensities():
    targets = library_of(SEQUENCES)
    decoys, rows = RearrangedDecoys().generate(targets, 0)
    assert list(decoys.precursors["sequence"][rows == 2]) == [
        *("LAFETLENVK", "LTEFAVNELK", "LLENVAFETK", "LELTEFAVNK")
    ]
    assert decoys.fragments.mz == pytest.approx(computed_mz(decoys), abs=1e-3)
    masses = api.Peptides.parse(decoys.precursors["modified_sequence"]).masses()
    assert masses / 2 + api.PROTON == pytest.approx(targets.precursors["mz"][rows].to_numpy())
    assert np.array_equal(decoys.fragments.intensity, targets.take(rows).fragments.intensity)


def test_an_order_that_resembles_the_target_gives_way_to_another():
    def bonds(sequence):  # as the residues before each, but for the two that no order moves
        return {"".join(sorted(sequence[:end])) for end in range(2, len(sequence) - 1)}

    target = "YLVDEAGVLR"  # reversed it is YLVGAEDVLR, which keeps four of seven bonds
    decoys, _ = RearrangedDecoys().generate(library_of([target]), 0)
    kept = [len(bonds(decoy) & bonds(target)) for decoy in decoys.precursors["sequence"]]
    assert len(bonds("YLVGAEDVLR") & bonds(target)) == 4
    assert len(kept) == 4 and max(kept) <= 1


def test_the_decoys_of_a_predicted_library_have_the_spectra_that_targets_would():
    decoys, _ = RearrangedDecoys(per_target=2).generate(predicted(random_peptides()), 0)
    as_targets = predicted(list(decoys.precursors["modified_sequence"]))
    strongest = [library.offsets[:-1, None] + np.arange(6) for library in (decoys, as_targets)]
    for name in ("mz", "intensity"):
        own, theirs = (getattr(library.fragments, name) for library in (decoys, as_targets))
        assert np.isclose(own[strongest[0]], theirs[strongest[1]], atol=1e-3).mean() > 0.97


def test_decoys_follow_a_librarys_own_rule_where_predictions_do_not_explain_it():
    targets = library_of(random_peptides(), fragments=4)  # always y3 to y6
    decoys, _ = RearrangedDecoys().generate(targets, 0)
    ions = decoys.fragments
    assert (ions.series == ord("y")).all() and (ions.charge == 1).all()
    assert np.mean(ions.number.reshape(-1, 4) == [3, 4, 5, 6]) > 0.97


def test_losses_mass_errors_and_unannotated_ions_carry_over():
    targets = library_of(SEQUENCES[:1], fragments=4)
    ions = targets.fragments
    odd = replace(
        ions,
        mz=ions.mz + np.float32([0.03, -api.WATER, 0, 0]),
        loss=np.float32([0, api.WATER, 0, 0]),
        series=np.uint8([*b"yyy", 0]),
        number=ions.number * np.uint8([1, 1, 1, 0]),
    )
    decoys, _ = RearrangedDecoys(per_target=1).generate(replace(targets, fragments=odd), 0)
    assert (decoys.fragments.mz - computed_mz(decoys))[:3] == pytest.approx([0.03, 0, 0], abs=1e-3)
    assert abs(decoys.fragments.mz[3] - odd.mz[3]) > 1


@given(st.lists(st.lists(st.integers(0, 9), min_size=3, max_size=3), min_size=1, max_size=30))
def test_competition_equals_brute_force(pairs):
    score = np.array(pairs, float)
    pair, decoy = np.indices(score.shape)[0].ravel(), np.tile([False, True, True], len(score))
    labels = api.Labels(pair, decoy, pair, pair, screened=True)
    rates = Competition(decoy_weight=1.5).estimate(score.ravel(), decoy, 2, labels)
    best, won = score.max(axis=1), score[:, 0] > score[:, 1:].max(axis=1)

    def fdr(cut):
        targets = (won & (best >= cut)).sum()
        return (1.5 * (~won & (best >= cut)).sum() + 1) / 2 / targets if targets else 1

    expected = [min(1, *(fdr(cut) for cut in best if cut <= own)) for own in best]
    assert rates.q_value[::3] == pytest.approx(np.where(won, expected, 1))


@pytest.mark.parametrize("decoys", [1, 4])
@pytest.mark.parametrize("screened", [False, True])
def test_competition_is_exact_where_most_is_present_and_after_a_screen(decoys, screened):
    rng, rows = np.random.default_rng(0), []
    for _ in range(20):
        present = rng.random(4000) < 0.7
        # A pair's scores are alike by chance, since it has one m/z and RT.
        score = rng.normal(size=(4000, 1 + decoys)) + 0.5 * rng.normal(size=(4000, 1))
        score[:, 0] += present * rng.uniform(3, 8, 4000)
        kept = score.max(axis=1) > (1.5 if screened else -np.inf)
        pair, column = (index.ravel() for index in np.indices(score[kept].shape))
        labels = api.Labels(pair, column > 0, pair, pair)
        rates = Competition().estimate(score[kept].ravel(), column > 0, decoys, labels)
        own = {"q": rates.q_value[column == 0], "pep": rates.pep[column == 0]}
        rows.append(pd.DataFrame(own | {"false": ~present[kept]}).query("q <= 0.02"))
    calls = pd.concat(rows)
    assert calls["false"].mean() == pytest.approx(0.02, rel=0.12)
    assert calls["pep"].sum() == pytest.approx(calls["false"].sum(), rel=0.15)


@pytest.mark.parametrize(
    ("present", "screened", "weight"), [(0, False, 1.35), (0.5, False, 1), (0.5, True, 1.35)]
)
def test_decoys_weigh_more_unless_much_of_a_whole_library_is_found(present, screened, weight):
    rng, pair = np.random.default_rng(0), np.arange(4000) // 2
    decoy = np.arange(4000) % 2 == 1
    score = rng.normal(size=4000) + 10 * (~decoy & (pair < 2000 * present))
    labels = api.Labels(pair, decoy, pair, pair, screened=screened)
    assert Competition().estimate(score, decoy, 1, labels).decoy_weight == pytest.approx(weight)


def test_the_decoys_of_present_targets_do_not_teach_that_their_shared_signal_is_chance():
    rng, pair = np.random.default_rng(0), np.arange(10_000) // 5
    decoy, present = np.arange(10_000) % 5 > 0, pair < 800
    ms1 = (rng.normal(size=2000)[pair] + 4 * present).astype(np.float32)
    fragments = (rng.normal(size=10_000) + 2.5 * (present & ~decoy)).astype(np.float32)
    scores = api.Scores(
        (api.Score("fragments"), api.Score("ms1")), np.column_stack([fragments, ms1])
    )
    labels = api.Labels(np.arange(10_000), decoy, pair, pair)
    learnt = HeldOutNetworks().rescore(scores, labels, fragments, 0)
    from_all = api.cross_validated_score(scores.values, decoy, pair, fragments, 0)

    def right_above_tenth_false(score):
        return (score[present & ~decoy] > np.sort(score[~present & ~decoy])[-10]).sum()

    assert right_above_tenth_false(learnt) > right_above_tenth_false(from_all) + 20
