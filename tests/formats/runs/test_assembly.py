from dataclasses import replace

import numpy as np
import pytest

from diarena.errors import InputError
from diarena.formats.runs.window_file import read_windows
from formats.runs.run_files import Scan, assert_holds, cv, dia, mzml

SCANS = dia()


def restated(change, scans=SCANS):
    return [replace(scan, window=scan.window and change(*scan.window)) for scan in scans]


def in_order(centres, half, terms=""):
    return [Scan(i / 100, (centre, half, half), terms=terms) for i, centre in enumerate(centres)]


@pytest.fixture
def window_file(tmp_path):
    (path := tmp_path / "windows.txt").write_text("start\tend\n400\t420\n420\t440\n440\t460\n")
    return path


def test_staggered_windows_stay_apart(read):
    scans = dia(centres=(410, 430, 450, 400, 420, 440))
    assert_holds(read(mzml(scans)), scans)


def test_variable_overlapping_windows_keep_their_bounds_and_are_sorted(read):
    scans = restated(
        lambda t, *_: {410: (470, 30.5, 40), 430: (430, 10.5, 10), 450: (410, 10, 10)}[t]
    )
    run = read(mzml(scans))
    assert_holds(run, scans)
    assert [(w.low, w.high) for w in run.windows] == [(400, 420), (419.5, 440), (439.5, 510)]


def test_jitter_does_not_split_a_window(read):
    rng = np.random.default_rng(1)
    run = read(mzml(restated(lambda t, *half: (t + rng.uniform(-0.004, 0.004), *half))))
    assert [w.scan.tolist() for w in run.windows] == [list(range(i, 16, 4)) for i in (1, 2, 3)]
    np.testing.assert_array_equal(run.windows[1].centroids(2)[0], SCANS[10].mz)


def test_1600_narrow_windows_in_no_fixed_order_are_dia(read):
    rng = np.random.default_rng(2)
    centres = np.concatenate([rng.permutation(400 + np.arange(1600) / 2) for _ in range(2)])
    assert [len(w) for w in read(mzml(in_order(centres, 1))).windows] == [2] * 1600


def test_recurring_narrow_windows_with_a_default_charge_are_dia(read):
    scans = in_order([401, 403.5, 407, 412, 413.3, 420] * 5, 1.5, cv("MS:1000041", 2))
    assert_holds(read(mzml(scans)), scans)


@pytest.mark.parametrize(
    ("half", "charge", "repeats"), [(0.8, 0, 1), (0, 0, 1), (6, 2, 1), (1, 2, 4)]
)
def test_dda_is_refused(refusal, half, charge, repeats):
    picks = np.random.default_rng(3).uniform(400, 1200, (30, 5)).round(2)
    scans = in_order(np.tile(picks, repeats).ravel(), half, cv("MS:1000041", charge))
    assert "DDA" in refusal(mzml(scans))


def test_missing_offsets_are_inferred_with_a_warning(read, caplog):
    assert_holds(read(mzml(restated(lambda target, *_: (target,)))), SCANS)
    assert "inferred" in caplog.text


def test_a_scan_without_offsets_joins_the_window_that_others_state(read):
    scans = dia(half=12.0)
    assert_holds(read(mzml([*scans[:-1], replace(scans[-1], window=(450,))])), scans)


def test_one_window_without_offsets_cannot_be_inferred(refusal):
    message = refusal(mzml(in_order([500] * 4, 0)))
    assert "scan=1" in message
    assert "input.windows" in message


@pytest.mark.parametrize(
    "change", [lambda t, *_: (t,), lambda t, *_: (t + 1, 1, 1), lambda *_: None]
)
def test_a_window_file_replaces_what_is_missing_or_wrong(read, window_file, change):
    assert_holds(read(mzml(restated(change)), windows=window_file), SCANS)


def test_no_precursor_and_no_window_file_names_the_scan(refusal):
    assert "'scan=2': it states no isolation window" in refusal(mzml(restated(lambda *_: None)))


def test_counting_windows_stops_at_a_missing_scan(refusal, window_file):
    scans = restated(lambda *_: None)
    assert "'scan=8': 2 MS2 spectra" in refusal(mzml(scans[:5] + scans[6:]), windows=window_file)


def test_the_window_file_of_another_scheme_is_refused(refusal, window_file):
    assert "lies in no window" in refusal(mzml(dia(centres=(410, 700))), windows=window_file)


@pytest.mark.parametrize(
    "text",
    [
        "400 420.5\n420 440\n",
        "lower_offset upper_offset\r\n400 420.5\r\n420 440",
        "\ufeffEnd;Start\n420,5;400\n440;420\n",
        "Center,Width,CE\n410.25,20.5,27\n430,20,27\n",
    ],
)
def test_forms_of_the_window_file(tmp_path, text):
    (path := tmp_path / "windows.txt").write_bytes(text.encode())
    assert read_windows(path) == [(400, 420.5), (420, 440)]


@pytest.mark.parametrize(
    "text", ["start\tend\n", "410 20\n", "400 420\n420\n", "start,end\n400,\n"]
)
def test_a_bad_window_file_is_refused(tmp_path, text):
    (path := tmp_path / "windows.txt").write_text(text)
    with pytest.raises(InputError, match=r"windows\.txt"):
        read_windows(path)


def test_absolute_values_in_the_offsets_are_repaired_with_a_warning(read, caplog):
    assert_holds(read(mzml(restated(lambda t, lower, upper: (t, t - lower, t + upper)))), SCANS)
    assert "hold m/z values" in caplog.text


def test_an_impossible_window_is_refused(refusal):
    assert "impossible" in refusal(mzml(restated(lambda target, *_: (target, 900, 5))))


def test_zeros_and_nan_are_dropped_and_spectra_may_be_unsorted_or_empty(read):
    messy = Scan(1, mz=[500, 300, np.nan, 400, 200, 1e300], intensity=[5, 0, 1, np.nan, 2, 1])
    run = read(mzml([messy, Scan(2, mz=[], intensity=[])]))
    assert_holds(run, [Scan(1, mz=[200, 500], intensity=[2, 5]), Scan(2, mz=[], intensity=[])])


def test_ms1_is_optional_and_other_levels_are_counted(read, caplog):
    scans = dia(ms1=False)
    run = read(mzml([*scans, Scan(level=3), Scan(level=3)]))
    assert run.ms1 is None
    assert_holds(run, scans)
    assert "2 spectra that are neither" in caplog.text


def test_a_file_without_ms2_is_refused(refusal):
    assert "no MS2 spectra (2 of MS level 1)" in refusal(mzml([Scan(window=None, level=1)] * 2))


def test_faims_voltages_are_never_interleaved(read, refusal):
    first = [replace(scan, terms=cv("MS:1001581", -45)) for scan in SCANS]
    second = [replace(scan, terms=cv("MS:1001581", -65), intensity=scan.mz) for scan in SCANS]
    assert_holds(read(mzml(first)), first)
    assert_holds(read(mzml(first + second), faims_voltage=-45), first)
    assert read(mzml(first + second), faims_voltage=-65).windows[0].scan[0] == len(first) + 1
    whole = read(mzml(first + second))
    assert_holds(whole, first + second)
    assert [window.voltage for window in whole.windows] == [-65, -45] * 3
    assert all((w.scan < len(first)).all() == (w.voltage == -45) for w in whole.windows)
    assert (whole.ms1_voltage == np.where(whole.ms1.scan < len(first), -45, -65)).all()
    assert read(mzml(first)).windows[0].voltage is None
    ramp = [Scan(rt, terms=cv("MS:1001581", -rt)) for rt in range(40)]
    assert "over 32 FAIMS or SelexION voltages" in refusal(mzml(ramp))
    assert "its voltages: -65, -45" in refusal(mzml(first + second), faims_voltage=-50)


def test_profile_spectra_are_centroided_with_a_warning(read, caplog):
    scan = Scan(mz=[299.98, 299.99, 300, 300.01, 300.02], intensity=[0, 6, 9, 6, 0])
    run = read(mzml([replace(scan, terms=cv("MS:1000128"))]))
    assert_holds(run, [Scan(mz=[300], intensity=[21])])
    assert "msconvert" in caplog.text


def test_a_multiplexed_spectrum_counts_in_each_of_its_windows(read, caplog):
    run = read(mzml([Scan(window=[(410, 10, 10), (510, 10, 10)])]))
    assert [(window.low, len(window.mz)) for window in run.windows] == [(400, 3), (500, 3)]
    assert "demultiplex" in caplog.text
