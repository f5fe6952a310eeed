"""A simulated run stands in for the real one, since its peak shape and mass error are known."""

import numpy as np
import pytest

from benchmarks.harness import peptides, write_library
from benchmarks.simulation.simulated import TINY, annotated_truth, read_library, read_spectra, trace
from diarena.api import InputError
from diarena_benchmarks.simulation import Design, simulate

HOST = {"precursors": 160, "entrapment": 0, "absent": 0, "interference": 0, "signal": 2000}
HOST |= {"minutes": 1.2, "cycle_s": 1, "windows": 6, "noise": 30, "fwhm_s": 4, "mz_high": 800}
HOST |= {"ppm_offset": -12, "ppm_drift": 0, "ppm_scatter": 6}
ADDED = {"precursors": 30, "entrapment": 0, "absent": 0, "abundance_sd": 0, "signal": 5000}
ADDED |= {"loading_sd": 0, "replicate_sd": 0, "in_source": 0}


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    folder = tmp_path_factory.mktemp("host")
    sequences = peptides(150, 5, (8, 12))
    library = write_library(folder / "foreign.tsv", {text: text for text in sequences})
    return simulate(Design(**HOST), folder), library


@pytest.fixture(scope="module")
def spiked(host, tmp_path_factory):
    conditions = {"high": {}, "low": {"HUMAN": 0.25}, "none": {"HUMAN": 0}}
    design = Design(**ADDED, into=host[0].runs[0], library=host[1], conditions=conditions)
    made = simulate(design, tmp_path_factory.mktemp("spiked"))
    truth = annotated_truth(made).query("Run == 'high_1'")
    return truth, [*map(read_spectra, made.runs)], read_library(made)


def test_without_peptides_the_run_is_written_as_it_was(host, spiked):
    for own, written in zip(read_spectra(host[0].runs[0]), spiked[1][2], strict=True):
        assert (own.window, own.time) == (written.window, pytest.approx(written.time))
        assert (own.mz.astype("f4") == written.mz).all()
        assert (own.intensity == written.intensity).all()


def test_signal_is_only_added_and_no_centroid_is_marked_by_its_digits_or_weakness(spiked):
    high, _, none = spiked[1]
    for own, written in zip(none, high, strict=True):
        assert len(written.mz) >= len(own.mz) and (np.diff(written.mz) > 0).all()
        assert written.intensity.min() >= own.intensity.min()
        assert (written.mz.astype("f4") == written.mz).all()


def added_trace(spiked, row, level=0):
    time, with_it, mz = trace(spiked[1][level], row.ProductMz, row.PrecursorMz, 40)
    return time, with_it - trace(spiked[1][2], row.ProductMz, row.PrecursorMz, 40)[1], mz


def test_added_peaks_have_the_true_time_and_amount_and_the_width_of_the_run(host, spiked):
    truth, ratios, widths = spiked[0], [], []
    for row in truth.itertuples():
        time, height, _ = added_trace(spiked, row)
        near = np.abs(time - row.RT) < 2 * row.FWHM
        assert abs(time[near][height[near].argmax()] - row.RT) < row.FWHM / 2
        ratios.append(height[near].sum() / added_trace(spiked, row, 1)[1][near].sum())
        widths.append((height[near] > height[near].max() / 2).sum() / 60)
    assert np.median(ratios) == pytest.approx(4, rel=0.1)
    assert np.mean(widths) == pytest.approx(truth["FWHM"].mean(), rel=0.15)
    assert truth["FWHM"].median() == pytest.approx(host[0].truth["FWHM"].median(), rel=0.12)


def test_added_centroids_have_the_offset_and_scatter_of_the_run(spiked):
    fragments = spiked[2].query("ProductMz > 400").itertuples()
    points = [(*added_trace(spiked, row, 1)[1:], row.ProductMz) for row in fragments]
    ions, ppm = np.hstack([(height / 100, 1e6 * (mz / true - 1)) for height, mz, true in points])
    assert np.median(ppm[ions > 4]) == pytest.approx(-12, abs=1.5)
    for low, high in ((5, 20), (40, 400)):
        own = (ions > low) & (ions < high)
        z = (ppm[own] - np.median(ppm[own])) / (6 * np.sqrt(0.1 + 9 / ions[own]))
        assert 1.48 * np.median(np.abs(z)) == pytest.approx(1, abs=0.25)


def test_the_run_s_own_library_gives_its_rt_scale_and_shows_peptides_that_it_holds(
    host, tmp_path, caplog
):
    own = host[0]
    design = Design(**ADDED, into=own.runs[0], into_library=own.library, library=own.library)
    added, known = annotated_truth(simulate(design, tmp_path)), annotated_truth(own)
    curve = np.polyfit(known["RT"], known["NormalizedRetentionTime"], 3)
    error = added["NormalizedRetentionTime"] - np.polyval(curve, added["RT"])
    assert 0.7 < error.std() < 3 and abs(error.mean()) < 1.5  # the library's own is 1.5
    assert added["Mass.Error.Ppm"].median() == pytest.approx(-12, abs=1)
    assert "of the simulated peptides, so the truth is wrong" in caplog.text


def test_spectra_without_centroids_stay_empty(host, tmp_path):
    sparse = simulate(Design(**HOST | {"noise": 0, "precursors": 40}), tmp_path / "sparse").runs[0]
    made = simulate(Design(**ADDED, into=sparse, library=host[1]), tmp_path)
    before, after = ([len(s.mz) > 0 for s in read_spectra(run)] for run in (sparse, made.runs[0]))
    assert before == after and not all(before)


def test_runs_that_cannot_take_peptides_are_refused(host, tmp_path):
    (run,), (short,) = host[0].runs, simulate(Design(**TINY, cycle_s=4), tmp_path / "short").runs
    for fields, folder, message in (
        ({"into": short}, tmp_path, "fewer than 20 clear peaks"),
        ({"into": run, "mz_low": 850}, tmp_path, "cover m/z 400 to 800"),
        ({"into": run}, run.parent, "is the design's `into`, and would be replaced"),
    ):
        with pytest.raises(InputError, match=message):
            simulate(Design(**fields), folder)
