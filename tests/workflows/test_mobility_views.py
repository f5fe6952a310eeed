"""What QC and the peak viewer show of ion mobility, against the run's centroids and the truth."""

import numpy as np
import pytest
from lxml import html

import diarena
from builders import WITHOUT_NETWORKS
from diarena import api
from diarena.formats.runs.fast_form import write_run
from diarena.qc.across_runs import mobility_points
from diarena.qc.within_runs import summary_of
from diarena.testing import examples
from diarena.workflows.peak_reading import PeakReader

EXAMPLE = {"mobility": True, "noise": 300}


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    folder, example = tmp_path_factory.mktemp("mobility"), examples.sample(**EXAMPLE)
    write_run(run := folder / "tims.diarena", example.run)
    api.write_library(example.library, library := folder / "library.diarena")
    settings = {"recipe": "diann", "overrides": WITHOUT_NETWORKS, "threads": 1}
    return diarena.search(run, library=library, out=folder / "out", **settings)


def test_the_mobilogram_has_the_peaks_centroids_at_their_mobility(result):
    example, row = examples.sample(**EXAMPLE), result.report.sort_values("Evidence").iloc[-1]
    reader = PeakReader(result)
    traces = reader.traces(reader.peak("tims", row["Precursor.Id"]))
    found = traces.mobilogram
    true = example.mobility[(example.library.ids == row["Precursor.Id"]).to_numpy()][0]
    for curve in (*found.fragments[:3], found.precursor):
        assert found.mobility[curve.argmax()] == pytest.approx(true, abs=0.008)

    window = next(w for w in example.run.windows if w.low < row["Precursor.Mz"] < w.high)
    during = abs(window.rt[window.spectrum] - (row["RT.Start"] + row["RT.Stop"]) / 2)
    own = during < (row["RT.Stop"] - row["RT.Start"]) / 2 + 1e-4
    own &= abs(window.mz / traces.mz[0] - 1 - examples.PPM_OFFSET * 1e-6) < 10e-6
    bells = np.exp(-0.5 * ((found.mobility[:, None] - window.mobility[own]) / 0.007) ** 2)
    expected = bells @ window.intensity[own]
    np.testing.assert_allclose(found.fragments[0], expected, atol=0.1 * expected.max())

    figure = diarena.plot_peak(result, "tims", row["Precursor.Id"])
    drawn = next(axes for axes in figure.axes if "of the fragments" in axes.get_title("left"))
    np.testing.assert_array_equal(drawn.lines[0].get_ydata(), found.fragments[0])


def test_qc_shows_the_librarys_offset_and_the_calls_among_the_windows(result):
    summary = summary_of(result.folder / result.provenance["runs"]["tims"]["file"])
    middle = np.median(examples.sample(**EXAMPLE).mobility)
    assert summary.quartiles["mobility_shift"][1] == pytest.approx(0.02 * middle, abs=0.003)
    assert summary.quartiles["mobility_error"] == pytest.approx([-0.007, 0, 0.007], abs=0.003)
    np.testing.assert_allclose(summary.mobility_windows[0], [400, 720, 0.6, 1.4], atol=0.01)
    points = mobility_points(result.folder / "report.parquet", "tims")
    reported = result.report[["Precursor.Mz", "IM", "Precursor.Charge"]].to_numpy(float)
    np.testing.assert_allclose(sorted(points.tolist()), sorted(reported.tolist()), rtol=1e-5)
    figures = html.parse(result.folder / "qc.html").getroot().iter("figure")
    drawn = " ".join(own.text_content() for own in figures if own.find(".//svg") is not None)
    assert all(title in drawn for title in ("1/K0 deviation", "1/K0 shift", "in the windows: tims"))


def test_qc_says_when_the_extractor_could_not_use_mobility(result, tmp_path):
    run, library = (result.folder.with_name(f"{name}.diarena") for name in ("tims", "library"))
    overrides = WITHOUT_NETWORKS | {"extraction.mobility": False}
    diarena.search(
        run, library=library, out=tmp_path, recipe="diann", overrides=overrides, threads=1
    )
    page = (tmp_path / "qc.html").read_text()
    assert "mobility was collapsed" in page
    assert "1/K0 deviation" not in page
    assert "mobility was collapsed" not in (result.folder / "qc.html").read_text()
