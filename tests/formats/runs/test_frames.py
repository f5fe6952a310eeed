"""Ion mobility: from a frame's events to centroids, and from mzML to windows that have them."""

from collections import defaultdict
from dataclasses import replace
from math import floor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diarena.errors import InputError
from diarena.formats.runs.fast_form import write_run
from diarena.formats.runs.frames import CELLS, REACH_MOBILITY, REACH_PPM, gather
from diarena.run.inputs import read_run
from formats.runs.run_files import Scan, array_xml, assert_holds, cv, mzml

EVENTS = [(500.002, 3, 1.21), (300, 1, 1.2), (499.998, 1, 1.19), (500, 5, 0.9)]
CENTROIDS = [(300, 1, 1.2), (500, 5, 0.9), (500.001, 4, 1.205)]


def slow_gather(mz, intensity, mobility):
    place = np.column_stack([np.log(mz) / (REACH_PPM * 1e-6), mobility / REACH_MOBILITY])
    members = defaultdict(list)
    for event, (x, y) in enumerate(place):
        members[floor(x * CELLS), floor(y * CELLS)].append(event)
    cells = list(members.values())
    at = np.array(list(members)) / CELLS
    apart = ((at[:, None] - at) ** 2).sum(axis=2)
    density = (1 - apart).clip(0) @ [intensity[own].sum() for own in cells]
    free, found = set(range(len(cells))), []
    while free:
        top = max(free, key=density.__getitem__)
        near = {cell for cell in free if apart[top, cell] < 1}
        free -= near
        own = [event for cell in near for event in cells[cell]]
        centre = np.average([mz[own], mobility[own]], axis=1, weights=intensity[own])
        found.append((centre[0], intensity[own].sum(), centre[1]))
    return found


@given(st.integers(0, 10_000), st.integers(1, 120), st.sampled_from([0.005, 0.03, 0.2]))
def test_gathering_equals_brute_force(seed, count, spread):
    rng = np.random.default_rng(seed)
    events = rng.uniform([700, 1, 0.9], [700 + spread, 100, 0.9 + spread], (count, 3)).T
    found, expected = (
        sorted(rows, key=lambda row: row[1])
        for rows in (np.transpose(gather(*events)), slow_gather(*events))
    )
    np.testing.assert_allclose(found, expected, rtol=2e-7)


def test_ions_of_one_mz_are_told_apart_and_measured_better_than_their_events():
    rng = np.random.default_rng(0)
    mobility = np.repeat([0.9, 0.98], [300, 100]) + rng.normal(0, 0.01, 400)
    mz, intensity, mobility = gather(rng.normal(800, 800 * 7e-6, 400), np.ones(400), mobility)
    tallest = np.argsort(-intensity)[:2]
    assert intensity[tallest] == pytest.approx([300, 100], rel=0.03)
    assert mobility[tallest] == pytest.approx([0.9, 0.98], abs=0.003)
    assert mz[tallest] == pytest.approx(800, rel=2e-6)


def limits(*ends):
    names = (f"ion mobility {end} limit" for end in ("lower", "upper"))
    return "".join(f'<userParam name="{n}" value="{v}"/>' for n, v in zip(names, ends, strict=True))


def frame(rt=1.0, kind=None, events=EVENTS, **more):
    mz, intensity, mobility = np.reshape(events, (-1, 3)).T
    arrays = array_xml(kind or cv("MS:1003006"), mobility)
    return Scan(rt, mz=mz, intensity=intensity, arrays=arrays, **more)


def centroids(window, spectrum=0):
    own = window.spectrum == spectrum
    return sorted(np.column_stack([window.mz, window.intensity, window.mobility])[own].tolist())


@pytest.mark.parametrize("kind", ["MS:1003006", "MS:1003008", "MS:1002816", "MS:1000786"])
@pytest.mark.parametrize("terms", [limits(0.8, 1.3), limits(1.3, 0.8) + cv("MS:1000128")])
def test_mobility_arrays_give_centroids_and_the_stated_range(read, caplog, kind, terms):
    terms += cv("MS:1002815", 1.05)
    scans = [frame(rt, cv(kind, "Ion Mobility"), terms=terms) for rt in range(4)]
    (window,) = read(mzml([*scans, frame(4, events=[], terms=terms)]), mobility=True).windows
    np.testing.assert_allclose(centroids(window, 3), CENTROIDS, rtol=1e-6)
    assert (window.mobility_range, len(window)) == ((0.8, 1.3), 5)
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("threads", [1, 3])
def test_one_spectrum_for_each_scan_gives_the_same(read, threads):
    scans = [
        Scan(rt, mz=[mz], intensity=[intensity], terms=cv("MS:1002815", mobility))
        for rt in (1, 2)
        for mz, intensity, mobility in EVENTS
    ]
    (window,) = read(mzml(scans), threads, mobility=True).windows
    np.testing.assert_allclose(centroids(window, 1), CENTROIDS, rtol=1e-6)
    assert (window.mobility_range, list(window.rt)) == ((0.9, 1.21), [1, 2])


def test_programs_that_do_not_ask_for_mobility_get_it_collapsed(read):
    assert_holds(read(mzml([frame()])), [Scan(mz=[300, 500.0004444], intensity=[1, 9])], 1e-7)
    assert len(read(mzml([frame()]), mobility_ppm=1).windows[0].mz) == 3


@pytest.mark.parametrize(
    "odd",
    [
        frame(2, cv("MS:1002477")),
        frame(2, cv("MS:1002816", more='unitAccession="UO:0000028"')),
        frame(2, cv("MS:1003006") + cv("MS:1003826")),
        frame(2, events=[(mz, intensity, 40 * k) for mz, intensity, k in EVENTS]),
        replace(frame(2), arrays=array_xml(cv("MS:1003006"), [1.0])),
        replace(frame(2), arrays="", terms=cv("MS:1002476", 3.5)),
    ],
    ids=["drift times", "milliseconds", "grid", "too high", "too few", "a scan's drift time"],
)
def test_a_run_is_collapsed_whole_if_a_frame_lacks_inverse_mobilities(read, caplog, odd):
    run = read(mzml([frame(1), odd]), mobility=True)
    assert not run.has_mobility
    assert_holds(run, [Scan(rt, mz=[300, 500.0004444], intensity=[1, 9]) for rt in (1, 2)], 1e-7)
    assert "mobility was collapsed" in caplog.text


def test_the_middle_of_a_summed_frame_is_no_mobility_of_its_peaks(read, caplog):
    scans = [Scan(rt, terms=cv("MS:1002815", 1.1)) for rt in (1, 2)]
    assert not read(mzml(scans), mobility=True).has_mobility
    assert "mobility was collapsed" in caplog.text


def test_one_mz_range_at_two_mobilities_is_two_windows(read):
    ends = [(0.9, 1.3), (0.6, 1.0), (0.901, 1.301), (0.7, 0.95)]
    run = read(mzml([frame(rt, terms=limits(*own)) for rt, own in enumerate(ends)]), mobility=True)
    found = [(window.mobility_range, list(window.rt)) for window in run.windows]
    assert found == [((0.6, 1.0), [1, 3]), ((0.9, 1.301), [0, 2])]
    np.testing.assert_allclose(centroids(run.windows[1], 1), CENTROIDS, rtol=1e-6)


def test_a_range_that_never_recurs_is_no_window(read):
    scans = [frame(rt, terms=limits(0.6 + rt / 25, 0.7 + rt / 25)) for rt in range(12)]
    (window,) = read(mzml(scans), mobility=True).windows
    assert window.mobility_range == pytest.approx((0.6, 1.14))


def test_the_fast_form_keeps_mobility_and_checks_it(read, tmp_path):
    scans = [frame(1, window=None, level=1), frame(2, terms=limits(0.8, 1.3))]
    run = read(mzml(scans), mobility=True, mobility_ppm=1)
    write_run(path := tmp_path / "a.diarena", run)
    stored = read_run(path, mobility=True)
    for window in (stored.ms1, *stored.windows):
        np.testing.assert_allclose(centroids(window), CENTROIDS, rtol=1e-6)
    assert stored.windows[0].mobility_range == (0.8, 1.3)
    assert len(read_run(path).ms1.mz) == 3
    write_run(path, replace(run, ms1=replace(run.ms1, mobility=run.ms1.mobility[1:])))
    with pytest.raises(InputError, match="mobilities of window ms1 are impossible"):
        read_run(path)
