import numpy as np
import pytest

from builders import batch_with_traces, library_of, plain_calibration, searcher_of, window_of
from diarena import api
from diarena.study.decoys import with_decoys

PEPTIDE = "ACDEFGHIKLMNPQSTK"


def staggered_batch(ms1=None, shift_ppm=0.0, **calibration):
    """Two windows in turn, at 0, 1, 2 ... seconds; each fragment's height is 1 + the time."""
    library = library_of([PEPTIDE])
    mz, centre = library.fragments.mz * (1 + shift_ppm * 1e-6), library.precursors["mz"][0]
    windows = tuple(
        window_of(
            [(np.r_[100, mz, 2000], np.full(8, t + 1)) for t in times],
            low,
            low + 16,
            times / 60,
            times,
        )
        for low, times in ((centre - 12, np.arange(0, 10, 2)), (centre - 4, np.arange(1, 10, 2)))
    )
    engine = searcher_of(library, api.Run("run", ms1, windows))
    return engine.batch(engine.rows, plain_calibration(**calibration))


def test_staggered_windows_merge_in_time_order():
    batch = staggered_batch()
    traces = batch.traces(batch.precursors.fragment_mz, 3, np.array([8]), observed=True)
    assert list(traces.intensity[0, 0]) == [4, 5, 6, 7, 8]
    assert (traces.observed_mz[0] == batch.precursors.fragment_mz.T).all()
    assert list(batch.scan_at(np.array([[3, 4]]))[0]) == [3, 4]
    assert batch.spacing == pytest.approx(1 / 60)


@pytest.mark.parametrize(
    ("first", "stop", "heights"), [(-5, 2, [1, 2]), (8, 99, [9, 10]), (20, 30, []), (5, 5, [])]
)
def test_spans_are_clipped_to_the_run(first, stop, heights):
    batch = staggered_batch()
    assert (
        list(batch.traces(batch.precursors.fragment_mz, first, np.array([stop])).intensity[0, 0])
        == heights
    )


def test_ms1_is_interpolated_to_the_times_of_the_fragments():
    mz = library_of([PEPTIDE]).precursors["mz"][0]
    times, heights = np.array([0.5, 4.5, 6.5]), [10, 50, 0]
    batch = staggered_batch(window_of([([mz], [height]) for height in heights], rt=times / 60))
    for first, stop in ((0, 10), (5, 7), (9, 10)):
        trace = batch.traces(np.array([[mz]]), first, np.array([stop]), level=1).intensity[0, 0]
        assert trace == pytest.approx(np.interp(np.arange(first, stop), times, heights), rel=1e-5)


def test_without_ms1_its_traces_are_zero():
    batch = staggered_batch()
    assert not batch.has("ms1")
    assert not batch.traces(batch.precursors.mz[:, None], level=1).intensity.any()


def test_the_mass_map_moves_the_ions():
    mass = api.MassMap(mz=(500,), mz_ppm=(30,), rt=(0,), rt_ppm=(20,))
    for correction, found in ((api.MassMap(), False), (mass, True)):
        batch = staggered_batch(shift_ppm=50, ms2_mass=correction, ms2_tolerance=5)
        assert batch.traces(batch.precursors.fragment_mz).intensity.all() == found


def test_the_rt_window_sets_the_span():
    rt_map = api.RtMap(library=(0, 1), minutes=(10 / 60, 1))
    batch = batch_with_traces(np.ones((3, 30)), rt_map=rt_map, rt_window=2.5 / 60)
    assert (batch.first[0], batch.stop[0]) == (8, 13)


@pytest.mark.parametrize("recipe", ["diann", "diana", "hybrid"])
def test_nothing_but_its_own_ions_tells_a_decoy(simulated, recipe):
    experiment = simulated()
    library = with_decoys(api.read_library(experiment.library), api.Recipe.load(recipe))
    engine = searcher_of(library, api.read_run(experiment.runs[0]), recipe)
    decoys = np.flatnonzero(engine.space.decoy)
    visible = np.ones(len(library.fragments), bool)
    own, theirs = (
        engine.space.precursors(rows, visible).arrays() for rows in (decoys, library.pairs[decoys])
    )
    differing = [name for name in own if not np.array_equal(own[name], theirs[name])]
    # A rearranged decoy has other ions than its target, but on average the same kinds.
    kinds = [f"fragment_{name}" for name in ("intensity", "charge", "series", "number")]
    kinds *= recipe == "hybrid"
    assert differing == ["fragment_mz", *kinds]
    for name in kinds:
        assert own[name].mean() == pytest.approx(theirs[name].mean(), rel=0.02)
    position = np.argsort(engine.space.order)
    assert (position[decoys] < position[library.pairs[decoys]]).mean() == pytest.approx(
        0.5, abs=0.06
    )
