"""Traces in runs whose MS1 ranges or isolation windows are not the same throughout."""

from dataclasses import replace

import numpy as np
import pytest

from builders import library_of, plain_calibration, searcher_of
from diarena.formats.runs.fast_form import write_run
from diarena.run.inputs import read_run
from formats.runs.run_files import Scan, cv, mzml

LIBRARY = library_of(["PEPTIDEK"])


def ms2(rt, low, high):
    half, mz = (high - low) / 2, np.sort(LIBRARY.fragments.mz)
    return Scan(rt, (low + half, half, half), 2, mz, np.ones(len(mz)))


def ms1(rt, ranges, height):
    """It shows the ions 500, 599.8, 600.3 and 700, as far as its ranges hold them."""
    mz = [ion for ion in (500, 599.8, 600.3, 700) if any(a < ion < b for a, b in ranges)]
    terms = "".join(
        f"<scanWindow>{cv('MS:1000501', low)}{cv('MS:1000500', high)}</scanWindow>"
        for low, high in ranges
    )
    return Scan(rt, None, 1, mz, [height] * len(mz), terms)


def run_of(folder, scans):
    (folder / "run.mzML").write_text(mzml(sorted(scans, key=lambda scan: scan.rt)))
    return read_run(folder / "run.mzML")


def batch_of(run):
    searcher = searcher_of(LIBRARY, run)
    return searcher.batch(np.array([0]), plain_calibration())


def ms1_traces(run, ions, first=0):
    return batch_of(run).traces(np.array([ions]), first, level=1, observed=True).intensity[0]


@pytest.mark.parametrize(
    "segments",
    [([(400, 600)], [(600, 800)]), ([(400, 550), (600, 650)], [(550, 600), (650, 800)])],
    ids=["halves", "boxes"],
)
def test_an_ms1_trace_has_only_the_scans_whose_range_holds_its_ion(tmp_path, segments):
    # The signal rises as a line, so interpolation between the right scans is exact.
    scans = [
        ms1(cycle + i / 4, ranges, 100 + 40 * (cycle + i / 4))
        for cycle in range(6)
        for i, ranges in enumerate(segments)
    ]
    run = run_of(tmp_path, scans + [ms2(cycle + 0.5, 450, 475) for cycle in range(5)])
    write_run(tmp_path / "run.diarena", run)
    line = [160, 200, 240, 280]
    for read in (run, read_run(tmp_path / "run.diarena")):
        traces = ms1_traces(read, [500, 599.8, 600.3, 700, 900, 0], first=1)
        np.testing.assert_allclose(traces, [line] * 4 + [[0] * 4] * 2, rtol=1e-6)


def test_an_ms1_range_gives_no_signal_long_after_its_last_scan(tmp_path):
    scans = [ms1(rt, [(400, 600) if rt < 4 else (600, 800)], 9) for rt in range(12)]
    run = run_of(tmp_path, scans + [ms2(rt, 450, 475) for rt in range(12)])
    (trace,) = ms1_traces(run, [500])
    assert trace[:4].tolist() == [9] * 4
    assert not trace[7:].any()


def test_ranges_that_only_state_the_outer_peaks_are_no_segments(tmp_path):
    scans = [ms1(rt, [(400 + rt, 800 - rt)], 9) for rt in range(6)]
    assert run_of(tmp_path, [*scans, ms2(1, 450, 475)]).ms1_segments == ()


@pytest.mark.parametrize("shifts", [(0, 7, 14, 21), (0, 20, 0, 20)], ids=["moving", "returning"])
def test_moving_windows_leave_a_precursor_one_point_in_every_cycle(tmp_path, shifts):
    lows = [370 + shift + np.arange(6) * 25 for shift in np.repeat(shifts, 5)]
    scans = [ms2(c + i / 8, low, low + 26) for c in range(20) for i, low in enumerate(lows[c])]
    source = searcher_of(LIBRARY, run_of(tmp_path, scans)).source
    for mz in np.arange(395.25, 515, 0.5):
        (axis,), _ = source.locate(replace(LIBRARY, precursors=LIBRARY.precursors.assign(mz=mz)))
        rt = source.axes.rt[slice(*source.axes.offsets[axis : axis + 2])]
        nearest = [c + abs(lows[c] + 13 - mz).argmin() / 8 for c in range(20)]
        assert rt.tolist() == nearest, mz


def test_the_points_of_a_sliding_quadrupole_are_spaced_by_their_share_of_a_sweep(tmp_path):
    scans = [ms2(sweep / 10, low, low + 25) for sweep in range(8) for low in range(420, 490, 5)]
    batch = batch_of(run_of(tmp_path, scans))
    assert batch.points[0] == 8 * 4  # 464.7 lies at the very edge of a fifth window
    assert batch.spacing[0] == pytest.approx(0.1 / 4)
