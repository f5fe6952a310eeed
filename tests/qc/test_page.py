import base64
import io
import re
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import html
from matplotlib.image import imread

from diarena.experiment.tables import write_tables
from diarena.qc import charts
from diarena.qc.across_runs import across_runs
from diarena.qc.axes import Axis
from diarena.qc.outliers import findings
from diarena.qc.page import write_qc
from diarena.qc.shapes import HEIGHT, WIDTH, Box, Image, Plot
from diarena.qc.svg import svg_of
from diarena.qc.within_runs import Q_VALUES, summary_of
from diarena.recipe.recipe import Recipe

Generated = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/scripts/many_runs.py"))[
    "Generated"
]
NAMES = ["A1", "A2", "A3", "B1", "B2", "<img src=x>$\\bad{$"]


@pytest.fixture(scope="module")
def generated():
    return Generated(targets=1500)


def written(folder, generated, runs, *overrides, warnings=()):
    recipe = Recipe.load(None, ["report.matrices=false", *overrides])
    files = [folder / f"{number}.parquet" for number in range(len(runs))]
    for run, file in zip(runs, files, strict=True):
        run.save(file)
    write_tables(folder, generated.library, files, recipe, None)
    write_qc(folder, files, recipe, warnings)
    return html.parse(folder / "qc.html").getroot() if recipe.qc.html else None


@pytest.fixture(scope="module")
def experiment(tmp_path_factory, generated):
    """Five runs and a blank, reported with decoys and beyond 1% FDR."""
    folder = tmp_path_factory.mktemp("qc")
    runs = [replace(generated.run(n, blank=n == 5), name=name) for n, name in enumerate(NAMES)]
    runs[1] = replace(runs[1], warnings=("A fallback.",))
    options = "report.qvalue=0.1", "report.decoys=true", "qc.pdf=true"
    page = written(folder, generated, runs, *options, warnings=["<script>x", "A fallback."])
    report = pd.read_parquet(folder / "report.parquet").query("Decoy == 0")
    return folder, page, report


def test_each_plot_is_inline_and_nothing_is_fetched(experiment):
    _, page, _ = experiment
    drawn = {svg.get("aria-label").partition(":")[0] for svg in page.iter("svg")}
    assert drawn >= {
        *("Precursors per run", "Total quantity", "MS1 mass error", "MS2 mass error", "RT fit"),
        *("Peak width", "Target and decoy scores", "Calls against q-value", "Charge", "Length"),
        *("Missed cleavages", "Completeness", "CV per condition", "Correlation between runs"),
    }
    assert all(link.startswith(("#", "data:")) for link in page.xpath("//@href | //@src"))
    assert not any(re.search("nan|inf", value) for value in page.xpath("//@d | //@y | //@height"))


def test_the_page_opens_with_the_blank_and_shows_markup_as_text(experiment):
    _, page, _ = experiment
    (warning,) = page.xpath("//p[@class='warning']/text()")
    assert warning.startswith(f"No precursor reaches 1% FDR in {NAMES[-1]}.")
    assert page.xpath("//li/text()") == ["<script>x", "A2: A fallback."]
    assert not page.xpath("//script | //img")


def test_bars_are_as_tall_as_the_report_says(experiment):
    _, page, report = experiment
    counts = report[report["Q.Value"] <= 0.01].groupby("Run").size().reindex(NAMES, fill_value=0)
    bars = page.xpath("//svg[@aria-label='Precursors per run']/rect[title]")
    heights = np.array([float(bar.get("height")) for bar in bars])
    assert heights / heights[0] == pytest.approx(counts / counts.iloc[0], abs=1e-3)


def test_figures_across_runs_equal_those_of_pandas(experiment):
    folder, _, report = experiment
    calls = report[report["Q.Value"] <= 0.01]
    found = across_runs(folder / "report.parquet", NAMES, list("AAABBC"))
    assert sorted(found.runs_found_in) == sorted(calls["Precursor.Id"].value_counts())
    assert sorted(found.charge) == sorted(calls.groupby("Precursor.Id")["Precursor.Charge"].first())
    assert found.replicated == ["A", "B"]
    for kind, column in (("raw", "Precursor.Quantity"), ("normalised", "Precursor.Normalised")):
        wide = calls.pivot(index="Precursor.Id", columns="Run", values=column).astype(float)
        for row, members in enumerate((NAMES[:3], NAMES[3:5])):
            whole = wide[members].dropna()
            cv = 100 * whole.std(axis=1) / whole.mean(axis=1)
            assert found.cv[kind][row] == pytest.approx(cv.quantile([0.25, 0.5, 0.75]))
    np.testing.assert_allclose(found.correlation, np.log(wide.reindex(columns=NAMES)).corr())


def test_calls_against_q_equal_the_reports(experiment):
    folder, _, report = experiment
    q_value = report.loc[report["Run"] == "A1", "Q.Value"]
    assert list(summary_of(folder / "0.parquet").calls) == [(q_value <= q).sum() for q in Q_VALUES]


def test_the_pdf_has_pages_with_text(experiment):
    pdf = (experiment[0] / "qc.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/FontFile2" in pdf
    assert len(re.findall(rb"/Type /Page\b", pdf)) >= 5


@pytest.mark.parametrize("kind", ["blank", "no peaks", "no q-values", "nothing measured"])
def test_a_run_with_little_to_show_still_gets_a_page(tmp_path, generated, kind):
    run = generated.run(0, blank=kind == "blank")
    unknown = {"no q-values": ["q_value"], "nothing measured": ["q_value", "score", "rt", "fwhm"]}
    peaks = run.peaks.slice(0, 0) if kind == "no peaks" else run.peaks
    for name in unknown.get(kind, ()):
        peaks = peaks.drop_columns(name).append_column(name, pa.array(np.full(len(peaks), np.nan)))
    page = written(tmp_path, generated, [replace(run, peaks=peaks)])
    expected = "There are no q-values" if kind in unknown else "No precursor reaches 1% FDR"
    assert page.xpath("//p[@class='warning']/text()")[0].startswith(expected)


def test_a_bad_table_of_conditions_does_not_cost_the_result(tmp_path, generated):
    (table := tmp_path / "c.tsv").write_text("Run\tCondition\nother\tx\n")
    page = written(tmp_path, generated, [generated.run(0)], f"qc.conditions={table}")
    assert "has no condition" in page.xpath("//li/text()")[0]


def test_the_page_can_be_turned_off(tmp_path, generated):
    written(tmp_path, generated, [generated.run(0)], "qc.html=false")
    assert not list(tmp_path.glob("qc.*"))


@pytest.mark.parametrize(
    ("column", "factor", "start"),
    [
        ("Precursors.Identified", 0.3, "Few precursors"),
        ("MS2.Signal", 0.2, "Low MS2 signal"),
        ("MS2.Signal", 5, "High MS2 signal"),
        ("FWHM.RT", 2, "Broad peaks"),
        ("FWHM.Scans", 0.2, "Few points"),
        ("Median.Mass.Acc.MS2.Corrected", 3, "Large MS2 mass errors"),
        ("Median.RT.Prediction.Acc", 4, "A poor RT fit"),
        ("offset", 8, "A large MS2 mass offset"),
        ("r", 0.5, "Low correlation"),
    ],
)
def test_only_the_odd_run_among_400_is_named(column, factor, start):
    usual = {"Precursors.Identified": 5000, "MS1.Signal": 1e9, "MS2.Signal": 1e9, "FWHM.RT": 0.1}
    usual |= {"FWHM.Scans": 4, "Median.Mass.Acc.MS2.Corrected": 2, "offset": -5}
    usual |= {"Median.RT.Prediction.Acc": 0.1}
    rng = np.random.default_rng(0)
    stats = pd.DataFrame(
        {key: value * rng.uniform(0.85, 1.15, 400) for key, value in usual.items()}
    )
    stats = stats.assign(Run=[f"r{number}" for number in range(400)], r=0.95)
    stats.loc[7, column] *= factor
    r = stats["r"].to_numpy()
    (finding,) = findings(stats, np.minimum.outer(r, r), stats["offset"].to_numpy())
    assert finding.runs == (7,) and finding.text.startswith(start) and "r7 (" in finding.text


@given(st.lists(st.floats(-1e15, 1e15) | st.just(np.nan), min_size=1), st.booleans())
def test_an_axis_holds_its_values_with_few_distinct_ticks(values, whole):
    axis = Axis.over("x", values, whole=whole)
    slack = 1e-9 * (axis.high - axis.low)
    assert not any(value < axis.low - slack or value > axis.high + slack for value in values)
    assert 2 <= len({text for _, text in axis.ticks}) == len(axis.ticks) <= 9


@pytest.mark.parametrize("runs", [1, 2, 13, 24, 25, 400])
def test_bars_stay_inside_the_plot_for_any_number_of_runs(runs):
    names = [f"2024_a_very_long_name_{number}_of_a_run" for number in range(runs)]
    shapes = charts.bars(Axis.of_names("Run", names), "y", names, np.linspace(1, 1e10, runs))
    boxes = [shape for shape in shapes if isinstance(shape, Box)]
    assert len(boxes) == runs
    assert all(
        0 < b.x < b.x + b.width < WIDTH and 0 < b.y <= b.y + b.height < HEIGHT for b in boxes
    )


def test_an_image_decodes_to_its_pixels():
    pixels = np.random.default_rng(0).integers(0, 256, (5, 7, 3), np.uint8)
    svg = svg_of(Plot("", "", (Image(0, 0, 1, 1, pixels),)))
    png = base64.b64decode(re.search('base64,([^"]+)', svg)[1])
    np.testing.assert_array_equal(np.rint(imread(io.BytesIO(png)) * 255), pixels)


def test_a_run_with_a_fault_or_a_warning_is_never_called_sound(tmp_path, generated):
    def opening(**changes):
        page = written(tmp_path, generated, [replace(run, **changes)])
        return page.xpath("//p[@class='warning']/text()"), "no obvious fault" in page.text_content()

    run = replace(generated.run(0), name="A")
    assert opening() == ([], True)
    assert opening(warnings=("A fallback.",)) == ([], False)
    faulty = {**run.facts, "faults": ["A gap."]}
    assert opening(warnings=("A gap.",), facts=faulty) == (["A: A gap."], False)
