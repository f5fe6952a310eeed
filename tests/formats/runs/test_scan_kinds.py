"""Scans that must not share a trace: polarities, voltages and quadrupole ranges."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from diarena.errors import InputError
from diarena.run.inputs import read_run
from formats.runs.run_files import Scan, array_xml, assert_holds, cv, dia, mzml, mzxml, write_bruker

SCANS = dia()


def marked(terms, **changes):
    return [replace(scan, terms=terms, **changes) for scan in SCANS]


@pytest.mark.parametrize(
    ("write", "positive", "negative"),
    [(mzml, cv("MS:1000130"), cv("MS:1000129")), (mzxml, 'polarity="+"', 'polarity="-"')],
)
def test_of_two_polarities_the_positive_is_read(read, caplog, write, positive, negative):
    assert_holds(read(write(marked(negative))), SCANS)
    assert "polarity" not in caplog.text
    pairs = zip(marked(negative, mz=[111.0], intensity=[1.0]), marked(positive), strict=True)
    run = read(write([scan for pair in pairs for scan in pair]))
    assert run.ms1.scan.tolist() == [1, 9, 17, 25]
    assert [w.scan.tolist() for w in run.windows] == [list(range(i, 32, 8)) for i in (3, 5, 7)]
    assert run.fragment_range[0] >= 200
    assert "Only the positive scans are used, and 16 others" in caplog.text


def test_selexion_voltages_are_never_interleaved(read, refusal):
    text = mzml(marked(cv("MS:1003371", -5)) + marked(cv("MS:1003371", 7.5)))
    assert [window.voltage for window in read(text).windows] == [-5, 7.5] * 3
    assert_holds(read(text, faims_voltage=-5), SCANS)
    text = mzml(marked(cv("MS:1003394", 3000)) + marked(cv("MS:1003394", 3500)))
    assert "separation voltages 3000, 3500" in refusal(text)


def with_ranges(*spectra):
    """Each spectrum is a list of (m/z, lower end, upper end), in a stated window of 400 to 1000."""
    scans = [
        Scan(rt, (700, 300, 300), mz=[peak[0] for peak in peaks], intensity=[1] * len(peaks))
        for rt, peaks in enumerate(spectra)
    ]
    *heads, text = mzml(scans).split("</binaryDataArrayList>")
    for head, peaks in reversed(list(zip(heads, spectra, strict=True))):
        low = array_xml(cv("MS:1003157"), [peak[1] for peak in peaks])
        high = array_xml(cv("MS:1003158"), [peak[2] for peak in peaks])
        text = f"{head}{low}{high}</binaryDataArrayList>{text}"
    return text


def test_each_peak_goes_to_its_own_quadrupole_range(read):
    both = [(200, 800, 825), (300, 400, 425), (350, 800, 825)]
    windows = read(with_ranges(both, [(310, 400, 425)], [], both)).windows
    assert [(w.low, w.high) for w in windows] == [(400, 425), (800, 825)]
    assert [[w.centroids(row)[0].tolist() for row in range(len(w))] for w in windows] == [
        [[300], [310], [], [300]],
        [[200, 350], [], [], [200, 350]],
    ]


def test_sliding_or_impossible_ranges_of_peaks_are_refused(refusal):
    sliding = [(300, low, low + 25) for low in range(400, 440)]
    assert "40 quadrupole ranges of their own" in refusal(with_ranges(sliding))
    assert "do not give each peak a range" in refusal(with_ranges([(300, 425, 400)]))


def test_diagonal_pasef_is_refused_and_stepped_windows_are_not(read, refusal):
    def frames(step):
        windows = [(900 - step * i, 12.5, 12.5) for i in range(12)]
        return mzml([Scan(rt, w, terms=cv("MS:1002815", 1)) for rt in (1, 2) for w in windows])

    assert "diagonal PASEF" in refusal(frames(0.7))
    assert [len(window) for window in read(frames(24)).windows] == [2] * 12


def test_a_diagonal_bruker_folder_is_refused(tmp_path):
    folder = write_bruker(tmp_path / "run.d")
    with closing(sqlite3.connect(folder / "analysis.tdf")) as database, database:
        rows = [(scan, scan + 1, 1000 - scan / 2) for scan in range(3, 900)]
        database.executemany("INSERT INTO DiaFrameMsMsWindows VALUES (1, ?, ?, ?, 25)", rows)
    with pytest.raises(InputError, match=r"frame=2.*diagonal PASEF"):
        read_run(folder)


def test_a_window_file_restores_windows_that_all_state_the_whole_range(read, tmp_path):
    (listed := tmp_path / "windows.txt").write_text("400 420\n420 440\n440 460\n")
    lost = [replace(scan, window=scan.window and (1025, 975, 975)) for scan in SCANS]
    assert_holds(read(mzml(lost), windows=listed), SCANS)


def test_a_listed_window_that_spans_the_others_is_no_lost_one(read, tmp_path):
    (listed := tmp_path / "windows.txt").write_text("400 420\n420 440\n400 440\n")
    scans = [Scan(rt, w) for rt in (1, 2) for w in ((410, 10, 10), (430, 10, 10), (420, 20, 20))]
    assert_holds(read(mzml(scans), windows=listed), scans)
