"""Runs in which several windows can show one m/z: FAIMS voltages, and bands of ion mobility."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import diarena
from builders import (
    WITHOUT_NETWORKS,
    gaussian,
    library_of,
    most_false,
    plain_calibration,
    searcher_of,
    window_of,
)
from diarena import api
from diarena.formats.runs.fast_form import write_run
from diarena.run.window_layout import MOBILITY_MARGIN, WindowLayout
from diarena.testing import examples
from diarena.workflows.peak_reading import PeakReader

VOLTAGES = np.array([-70.0, -55.0, -40.0])
LIBRARY = library_of(["ACDEFGHIKLMNPQSTK"])
MZ = LIBRARY.precursors["mz"][0]


def boxes(*limits):
    """Empty windows, each from the ends of its m/z and of its 1/K0."""
    spectra = np.arange(3.0), np.arange(3), np.zeros(4), [], [], []
    return [api.Window.from_spectra(low, high, *spectra, ends) for low, high, *ends in limits]


def windows_at(windows, mz, mobility):
    """For each precursor and each of its axes, the numbers of the windows."""
    layout = WindowLayout(windows)
    axes = layout.axes(np.array(mz, float), np.array(mobility, float))
    return [[[*map(windows.index, layout.covers[a])] for a in own if a >= 0] for own in axes]


@given(st.integers(0, 1000))
def test_a_precursor_is_searched_in_the_windows_that_let_it_in(seed):
    rng = np.random.default_rng(seed)
    # Two rows of windows, on different grids of m/z.
    limits = [(low, low + 25, 0.7, 1.0) for low in range(400, 500, 25)]
    limits += [(low, low + 25, 1.0, 1.3) for low in range(417, 500, 25)]
    mz, mobility = rng.uniform(390, 530, 200), rng.uniform(0.55, 1.45, 200)
    mobility[:20] = np.nan
    found = windows_at(boxes(*limits), mz, mobility)
    for own, one_mz, k0 in zip(found, mz, mobility, strict=True):
        assert own == [
            [number]
            for number, (low, high, start, end) in enumerate(limits)
            if low < one_mz < high
            and not (k0 < start - MOBILITY_MARGIN or k0 > end + MOBILITY_MARGIN)
        ]


def test_windows_of_nearly_one_mobility_range_are_cut_or_staggered_as_without_it():
    windows = boxes((400, 426, 0.7, 1.0), (425, 451, 0.72, 1.02), (438, 464, 0.74, 1.04))
    assert windows_at(windows, [425.4, 425.6, 445], [0.9] * 3) == [[[0]], [[1]], [[1, 2]]]


def test_library_mobilities_of_another_scale_shut_nothing_out():
    assert windows_at(boxes((400, 425, 0.7, 1.0)), [410] * 3, [350, 420, 0.9]) == [[[0]]] * 3


def test_a_mobility_range_may_be_given_downwards_but_must_be_finite():
    windows = boxes((400, 425, 1.0, 0.7), (400, 425, 1.6, 1.3))
    assert [window.mobility_range for window in windows] == [(0.7, 1.0), (1.3, 1.6)]
    assert windows_at(windows, [410, 410], [0.8, 1.5]) == [[[0]], [[1]]]
    with pytest.raises(ValueError, match="finite"):
        boxes((400, 425, np.nan, 1.0))


def peaks_at(*heights, foreign=0):
    """A window for each voltage, with the precursor's peak; the first has a foreign ion too."""
    ions, windows = LIBRARY.fragments, []
    for number, height in enumerate(heights):
        extra = np.eye(len(ions))[1] * foreign * (number == 0)
        traces = np.outer(gaussian(40, 15), height * ions.intensity + extra)
        spectra = [(np.r_[100, ions.mz, 3000], np.r_[1, own, 1]) for own in traces]
        window = window_of(spectra, MZ - 5, MZ + 5, scan=2 * np.arange(40) + number)
        windows.append(replace(window, voltage=float(number)))
    survey = window_of([([MZ], [10 + i % 2]) for i in range(80)], rt=np.arange(80) / 120)
    return api.Run("run", survey, tuple(windows), ms1_voltage=np.arange(80.0) % 2)


@pytest.mark.parametrize("recipe", ["diann", "diana", "hybrid"])
@pytest.mark.parametrize(
    ("heights", "foreign", "best"),
    [((900, 300), 0, 0), ((300, 900), 0, 1), ((300, 900), 9000, 1), ((0, 300), 0, 1)],
)
def test_the_voltage_with_the_most_signal_is_read_in_ms2_and_ms1(recipe, heights, foreign, best):
    searcher = searcher_of(LIBRARY, peaks_at(*heights, foreign=foreign), recipe)
    batch = searcher.batch(searcher.rows, plain_calibration())
    assert (batch.points[0], batch.scan_at(np.array([15]))[0]) == (40, 30 + best)
    assert (batch.traces(np.array([[MZ]]), level=1).intensity == 10 + best).all()


def test_a_peak_that_was_found_before_is_read_at_its_own_voltage():
    searcher = searcher_of(LIBRARY, peaks_at(900, 300))
    searcher.batch(searcher.rows, plain_calibration())
    searcher.keep_to_scans(searcher.rows, np.array([31]))
    assert searcher.batch(searcher.rows, plain_calibration()).scan_at(np.array([0]))[0] == 1


def test_a_peak_that_was_found_outside_the_librarys_mobility_is_read():
    library = library_of(["ACDEFGHIKLMNPQSTK"] * 3, mobility=[1.5, 0.9, 0.9])
    run = api.Run("run", None, tuple(boxes((MZ - 5, MZ + 5, 0.7, 1.0))))
    searcher = searcher_of(library, run)
    searcher.keep_to_scans(np.array([0]), np.array([2]))
    assert searcher.batch(np.array([0]), plain_calibration()).points[0] == 3


def faims_run(example, transmission, seed):
    """The example's peptides and fresh noise at each voltage."""
    rng, library, windows = np.random.default_rng(seed), example.library, []
    times, ions = example.run.windows[0].rt, library.fragments
    shape = np.exp(-0.5 * ((times[:, None] - example.rt) / (1.5 * examples.CYCLE)) ** 2)
    for number, voltage in enumerate(VOLTAGES):
        elution = (shape * example.amount * transmission[:, number])[:, library.owner]
        heights = rng.poisson(elution * ions.intensity / 30) * 30
        spectra = [
            (
                np.r_[ions.mz * rng.normal(1, 3e-6, len(ions)), rng.uniform(200, 1500, 1500)],
                np.r_[own, rng.uniform(20, 200, 1500)],
            )
            for own in heights
        ]
        scans = len(VOLTAGES) * np.arange(len(times)) + number
        window = window_of(spectra, 500, 900, times + number * examples.CYCLE / 3, scans)
        windows.append(replace(window, voltage=voltage))
    return api.Run("faims", None, tuple(windows))


def test_a_decoy_gets_the_voltage_that_it_would_get_as_a_target():
    example = examples.sample()
    run = faims_run(example, np.random.default_rng(1).random((400, 3)), 0)
    found = []
    for decoy in (np.arange(400) % 2 == 0, np.arange(400) % 2 == 1):
        library = replace(
            example.library, precursors=example.library.precursors.assign(decoy=decoy)
        )
        batch = searcher_of(library, run).batch(np.arange(400), examples.CALIBRATION)
        found.append(batch.scan_at(np.zeros(400, int)).tolist())
    assert found[0] == found[1]
    assert min(np.bincount(found[0], minlength=3)) > 50


def test_a_run_is_searched_whole_with_each_precursor_at_its_best_voltage(tmp_path):
    example = examples.sample(targets=1200, present=0.4)
    best = np.random.default_rng(1).integers(3, size=1200)
    transmission = np.array([1, 0.15, 0])[abs(best[:, None] - np.arange(3))]
    write_run(run := tmp_path / "faims.diarena", faims_run(example, transmission, 0))
    api.write_library(example.library, library := tmp_path / "library.diarena")
    settings = {"recipe": "diann", "overrides": WITHOUT_NETWORKS, "threads": 1}
    result = diarena.search(run, library=library, out=tmp_path / "out", **settings)

    truth = pd.DataFrame({"amount": example.amount, "best": best}, index=example.library.ids)
    calls = result.report.join(truth, "Precursor.Id")
    true = calls[calls["amount"] > 0]
    assert len(true) > 0.9 * (example.amount > 0).sum()
    assert (true["MS2.Scan"] % 3 == true["best"]).mean() > 0.99
    assert len(calls) - len(true) <= most_false(len(calls), 0.01)

    reader, row = PeakReader(result), true.iloc[0]
    traces = reader.traces(reader.peak("faims", row["Precursor.Id"]))
    assert traces.voltage == VOLTAGES[int(row["best"])]
    page = (tmp_path / "out/qc.html").read_text()
    for number, voltage in enumerate(VOLTAGES):
        assert f"{voltage:g}: {(calls['MS2.Scan'] % 3 == number).sum()}<" in page
