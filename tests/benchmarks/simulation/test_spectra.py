"""The truth, checked against the peaks that pyteomics reads from the files."""

import numpy as np
import pytest
from pyteomics import mass
from scipy import signal, stats

from benchmarks.simulation.simulated import (
    CLEAN,
    TINY,
    annotated_truth,
    area,
    read_library,
    read_spectra,
    trace,
)
from diarena_benchmarks.simulation import Design, simulate
from diarena_benchmarks.simulation.spectra import merge_unresolved

NEUTRON = 1.0033548


def record(folder, **changes):
    experiment = simulate(Design(**CLEAN | changes), folder)
    return experiment, annotated_truth(experiment), read_spectra(experiment.runs[0])


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return record(tmp_path_factory.mktemp("clean"), silac_ratio=3)


def present(truth):
    assert (truth.Amount > 0).sum() >= 10
    return truth[truth.Amount > 0].itertuples()


def test_peaks_have_their_true_apex_and_width_and_a_tail(clean):
    _, truth, spectra = clean
    for row in present(truth):
        time, intensity, _ = trace(spectra, row.PrecursorMz)
        top = intensity.argmax()
        _, _, start, end = signal.peak_widths(intensity, [top])
        start, end = np.interp([start[0], end[0]], np.arange(len(time)), time)
        assert time[top] == pytest.approx(row.RT, abs=0.7 / 60)
        assert end - start == pytest.approx(row.FWHM, rel=0.06)
        assert np.average(time, weights=intensity) > row.RT


def test_absent_precursors_leave_no_signal(clean):
    _, truth, spectra = clean
    absent = truth[(truth.Amount == 0) & (truth.LabelType == "light")]
    assert set(absent.Species) == {"HUMAN", "MAIZE"}
    assert not any(area(spectra, row, row.PrecursorMz, ms1=True) for row in absent.itertuples())


def test_areas_follow_the_amounts(clean):
    _, truth, spectra = clean
    responses = [
        sum(
            area(spectra, row, row.PrecursorMz + k * NEUTRON / row.PrecursorCharge, ms1=True)
            for k in range(4)
        )
        / row.Amount
        for row in present(truth)
    ]
    np.testing.assert_allclose(responses, np.median(responses), rtol=0.05)


def test_fragments_have_the_pattern_of_an_exact_library(clean):
    experiment, truth, spectra = clean
    library = read_library(experiment).groupby("TransitionGroupId")
    errors = []
    for row in present(truth.query("LabelType == 'light'")):
        y_ions = library.get_group(row.TransitionGroupId).query("FragmentType == 'y'")
        y_ions = y_ions[y_ions.LibraryIntensity > 500]
        ratios = [area(spectra, row, mz) for mz in y_ions.ProductMz] / y_ions.LibraryIntensity
        errors.extend(ratios / ratios.median() - 1)
    # The others have isobaric fragments, a second charge in the window, or isotopes cut off.
    assert np.quantile(np.abs(errors), 0.7) < 0.015


def test_silac_partners_coelute_in_their_ratio(clean):
    _, truth, spectra = clean
    pairs = truth[truth.Amount > 0].groupby("PeptideGroupLabel")
    assert len(pairs) >= 10
    for _, pair in pairs:
        light, heavy = pair.itertuples()
        assert heavy.ModifiedPeptideSequence.endswith(("K(UniMod:259)", "R(UniMod:267)"))
        assert light.RT == heavy.RT
        areas = [area(spectra, row, row.PrecursorMz, ms1=True) for row in (light, heavy)]
        assert areas[1] / areas[0] == pytest.approx(3, rel=0.02)


def test_isotopes_follow_the_elemental_composition(clean):
    _, truth, spectra = clean
    heavier = {"C": 13, "H": 2, "N": 15, "O": 17, "S": 33}

    def first_isotope(sequence):
        atoms = mass.Composition(sequence=sequence)
        atoms += mass.Composition(formula="C2H3NO") * sequence.count("C")
        abundance = {e: mass.nist_mass[e] for e in heavier}
        return sum(
            atoms[e] * abundance[e][n][1] / abundance[e][n - 1][1] for e, n in heavier.items()
        )

    def observed(row, mz, charge, ms1):
        return area(spectra, row, mz + NEUTRON / charge, ms1) / area(spectra, row, mz, ms1)

    for row in present(truth.query("LabelType == 'light'")):
        expected = first_isotope(row.PeptideSequence)
        in_ms1 = observed(row, row.PrecursorMz, row.PrecursorCharge, True)
        assert in_ms1 == pytest.approx(expected, rel=0.02)
        if row.FragmentType == "y" and min(abs(row.PrecursorMz - e) for e in (650, 900)) > 2:
            expected = first_isotope(row.PeptideSequence[-row.FragmentSeriesNumber :])
            in_ms2 = observed(row, row.ProductMz, row.ProductCharge, False)
            assert in_ms2 == pytest.approx(expected, rel=0.15)


def test_some_precursor_survives_in_its_own_window_only(clean):
    _, truth, spectra = clean
    for row in present(truth):
        assert area(spectra, row, row.PrecursorMz) > 0
        other_window = 1300 - row.PrecursorMz
        assert trace(spectra, row.PrecursorMz, other_window)[1].sum() == 0


def test_mass_errors_are_the_true_ones_and_scatter_more_when_weak(tmp_path):
    _, truth, spectra = record(tmp_path, cycle_s=2, ppm_offset=-20, ppm_drift=4, ppm_scatter=1)
    truth = truth.rename(columns={"Mass.Error.Ppm": "ppm"})
    strong, weak = [], []
    for row in present(truth):
        time, intensity, mz = trace(spectra, row.PrecursorMz * (1 - 20e-6), ppm=15)
        error = (mz / row.PrecursorMz - 1) * 1e6
        strong.append(error[abs(time - row.RT).argmin()] - row.ppm)
    assert np.ptp(truth.ppm) > 6
    assert np.abs(strong).max() < 1.2

    _, truth, spectra = record(tmp_path, precursors=150, minutes=0.5, ppm_scatter=3, signal=50)
    for row in present(truth):
        _, intensity, mz = trace(spectra, row.PrecursorMz, ppm=20)
        weak.extend((mz[(intensity > 700) & (intensity < 1300)] / row.PrecursorMz - 1) * 1e6)
    assert len(weak) > 100
    # A robust spread, since other ions stray into so wide a trace.
    assert stats.median_abs_deviation(weak, scale="normal") == pytest.approx(3, rel=0.2)


def test_weak_signals_have_counting_noise(tmp_path):
    # One broad peak, sampled often: neighbouring points differ by noise alone.
    steady = {"precursors": 1, "absent": 0, "fwhm_s": 100, "cycle_s": 0.2, "minutes": 0.5}
    _, truth, spectra = record(tmp_path, **steady, windows=1, signal=1000)
    ions = trace(spectra, truth.query("Amount > 0").PrecursorMz.item())[1] / 100
    assert np.var(np.diff(ions)) / 2 / ions.mean() == pytest.approx(1, abs=0.3)


def test_a_blank_keeps_its_interfering_peptides(tmp_path):
    _, truth, spectra = record(tmp_path, absent=1, interference=1, minutes=0.5)
    assert (truth.Amount == 0).all()
    assert sum(len(spectrum.mz) for spectrum in spectra) > 5000


def test_noise_is_above_the_threshold_and_densest_in_mid_run_and_at_low_mz(tmp_path):
    design = Design(**TINY | {"absent": 1, "interference": 0, "noise": 300, "threshold": 7})
    spectra = read_spectra(simulate(design, tmp_path).runs[0])
    sizes = np.array([len(spectrum.mz) for spectrum in spectra])
    mz = np.concatenate([spectrum.mz for spectrum in spectra])
    assert sizes.mean() == pytest.approx(300, rel=0.05)
    assert sizes[15:25].mean() > 2 * sizes[:5].mean()
    assert (abs(mz - 450) < 100).sum() > 2 * (abs(mz - 1100) < 100).sum()
    assert min(spectrum.intensity.min() for spectrum in spectra) >= 700


def test_unresolved_centroids_merge_at_their_weighted_mean():
    spectrum, mz, count = merge_unresolved(
        np.array([1, 0, 0, 0]),
        np.array([500.05, 500.01, 500.05, 500]),
        np.array([5, 3, 2, 1.0]),
        3e4,
    )
    assert spectrum.tolist() == [0, 0, 1]
    np.testing.assert_allclose(mz, [500.0075, 500.05, 500.05], rtol=1e-12)
    assert count.tolist() == [4, 2, 5]
