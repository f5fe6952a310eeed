import numpy as np
import pytest
from pyteomics import mzml

from benchmarks.simulation.simulated import CLEAN, TINY, annotated_truth, isolation, vocabulary
from diarena import api
from diarena_benchmarks.simulation import Design, simulate

ARRAY = "mean inverse reduced ion mobility array"


def read(path):
    with mzml.MzML(str(path), cv=vocabulary(), use_index=False) as reader:
        return [*reader]


def limits(entry):
    return [float(entry[f"ion mobility {end} limit"]) for end in ("lower", "upper")]


def test_a_precursor_and_its_fragments_have_its_true_mobility(tmp_path):
    made = simulate(Design(**CLEAN | {"minutes": 0.5}, mobility=True), tmp_path)
    spectra, truth = read(made.runs[0]), annotated_truth(made)
    for row in truth.query("Amount > 0").itertuples():
        ms1 = [s for s in spectra if s["ms level"] == 1]
        ms2 = [s for s in spectra if s["ms level"] == 2]
        ms2 = [s for s in ms2 if isolation(s)[0] <= row.PrecursorMz < isolation(s)[1]]
        for own, mz in ((ms1, row.PrecursorMz), (ms2, row.ProductMz)):
            apex = min(own, key=lambda s: abs(s["scanList"]["scan"][0]["scan start time"] - row.RT))
            found = apex[ARRAY][np.abs(apex["m/z array"] - mz) < 1e-4]
            assert np.abs(found - row.IM).min() < 0.01
    error = truth["PrecursorIonMobility"] - truth["IM"]
    assert error.std() == pytest.approx(0.01, rel=0.3) and abs(error.mean()) < 0.02
    doubly = truth[truth["PrecursorCharge"] == 2]
    assert doubly["IM"].corr(doubly["PrecursorMz"]) > 0.9


def test_ions_of_one_mz_stay_apart_only_if_their_mobilities_differ(tmp_path):
    design = Design(**TINY | {"noise": 3000, "resolution": 5000}, mobility=True)
    for entry in read(simulate(design, tmp_path).runs[0])[:5]:
        mz, place = entry["m/z array"], entry[ARRAY]
        low, high = limits(entry)
        assert (np.diff(mz) >= 0).all() and low - 1e-6 <= place.min() < place.max() <= high + 1e-6
        close = np.diff(mz) < mz[1:] / 20_000
        assert close.sum() > 20 and np.mean(np.abs(np.diff(place))[close] >= 0.03) > 0.98


def test_diarena_reads_the_ranges_and_the_sample_is_that_of_a_run_without_mobility(tmp_path):
    plain, made = (
        simulate(Design(**TINY, mobility=on), tmp_path / str(on)) for on in (False, True)
    )
    assert made.truth.drop(columns="IM").equals(plain.truth)
    run = api.read_run(made.runs[0], mobility=True)
    written = {isolation(s): tuple(limits(s)) for s in read(made.runs[0]) if s["ms level"] == 2}
    assert {(w.low, w.high): w.mobility_range for w in run.windows} == written
    assert api.read_library(made.library).precursors["mobility"].between(0.6, 1.4).all()
