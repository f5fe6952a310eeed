"""What is drawn, against the simulated file as pyteomics reads it, and against the truth."""

import shutil
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from pyteomics import mzml

import diarena
from benchmarks.simulation.simulated import vocabulary
from diarena.errors import InputError
from diarena.workflows.peak_plot import plot_peak
from diarena.workflows.peak_reading import PeakReader
from diarena_benchmarks.simulation import Design, simulate

RUN = "$a_{$"  # which matplotlib would take for a broken formula
FIXED = {"use": "diana", "mass_correction": False, "own_anchors": False}  # 20 ppm, no m/z map
QUICK = {"calibration": FIXED, "classification": {"use": "diann", "networks": 0}}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    design = Design(precursors=250, interference=0, minutes=1.5, windows=3, noise=20, signal=2000)
    made = simulate(design, tmp_path_factory.mktemp("simulated"))
    made.runs[0] = made.runs[0].rename(made.runs[0].with_name(f"{RUN}.mzML"))
    return made


def searched(made, out, run=None, **settings):
    runs, settings = run or made.runs, {"recipe": "diann"} | settings
    return diarena.search(runs, library=made.library, out=out, qvalue=0.05, threads=1, **settings)


@pytest.fixture(scope="module")
def result(made, tmp_path_factory):
    return searched(made, tmp_path_factory.mktemp("out"), overrides=QUICK)


def strongest(result):
    return result.report.sort_values("Precursor.Quantity").iloc[-1]


def panel(figure, title):
    return next(axes for axes in figure.axes if axes.get_title("left").startswith(title))


def lines(axes, label):
    return [line for line in axes.lines if line.get_label() == label]


def tallest(spectrum, mz):
    near = np.abs(spectrum["m/z array"] / mz - 1) <= 20e-6
    return spectrum["intensity array"][near].max(initial=0)


def spectra_over(path, mz):
    """The MS1 spectra, and the MS2 spectra that isolate `mz`, by time."""
    found = {1: {}, 2: {}}
    with mzml.MzML(str(path), cv=vocabulary()) as spectra:
        for spectrum in spectra:
            if spectrum["ms level"] == 2:
                window = spectrum["precursorList"]["precursor"][0]["isolationWindow"]
                away = abs(mz - window["isolation window target m/z"])
                if away > window["isolation window upper offset"]:
                    continue
            time = spectrum["scanList"]["scan"][0]["scan start time"]
            minutes = time / (60 if time.unit_info == "second" else 1)
            found[spectrum["ms level"]][minutes] = spectrum
    return found[1], found[2]


def test_traces_borders_and_spectrum_are_those_of_the_file(made, result):
    row = strongest(result)
    figure = plot_peak(result.folder, RUN, row["Precursor.Id"])
    ms1, ms2 = spectra_over(made.runs[0], row["Precursor.Mz"])
    library = pd.read_csv(made.library, sep="\t")
    ions = library[np.isclose(library["PrecursorMz"], row["Precursor.Mz"], rtol=1e-8)]
    ions = ions.sort_values("LibraryIntensity", ascending=False).head(6)

    fragments, areas = panel(figure, "Fragments"), []
    for ion in ions.itertuples():
        charge = f" ({ion.ProductCharge}+)" if ion.ProductCharge > 1 else ""
        (line,) = lines(fragments, f"{ion.FragmentType}{ion.FragmentSeriesNumber}{charge}")
        rt, drawn = line.get_data()
        signal = np.array([tallest(spectrum, ion.ProductMz) for spectrum in ms2.values()])
        times = np.array(list(ms2))
        assert drawn == pytest.approx(signal[np.abs(times - rt[:, None]).argmin(axis=1)], rel=1e-5)
        areas.append(
            signal[(times > row["RT.Start"] - 1e-4) & (times < row["RT.Stop"] + 1e-4)].sum()
        )

    for number, name in enumerate(["M", "M+1", "M+2"]):
        mz = row["Precursor.Mz"] + number * 1.003355 / row["Precursor.Charge"]
        rt, drawn = lines(panel(figure, "Isotopes"), name)[0].get_data()
        expected = np.interp(rt, list(ms1), [tallest(spectrum, mz) for spectrum in ms1.values()])
        assert expected.max() > 0 and drawn == pytest.approx(expected, abs=expected.max() * 1e-3)

    start, stop = (line.get_xdata()[0] for line in lines(fragments, "Borders: chosen peak"))
    assert (start, stop) == (row["RT.Start"], row["RT.Stop"])
    assert start < made.truth.set_index("Precursor.Id")["RT"][row["Precursor.Id"]] < stop

    observed, listed = (
        np.array(bars.get_segments())[:6, 1] for bars in panel(figure, "Spectrum").collections
    )
    assert observed[:, 0] == pytest.approx(ions["ProductMz"].to_numpy())
    assert observed[:, 1] / observed[0, 1] == pytest.approx(np.array(areas) / areas[0], rel=1e-4)
    assert listed[:, 1] == pytest.approx(ions["LibraryIntensity"].to_numpy() / -100, rel=1e-4)
    assert f"{row['Q.Value']:.2g}" in [text.get_text() for text in panel(figure, "Scores").texts]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_consensus_shows_each_engines_borders_and_scores(made, result, tmp_path):
    sets = {f"engines.{e}.{stage}": one for e in ("diann", "diana") for stage, one in QUICK.items()}
    both = searched(made, tmp_path, recipe="consensus", overrides=sets | {"decoys": "diann"})
    agreed = both.report[both.report["Consensus.Class"] == "agreed"]
    row = agreed.merge(result.report, on="Precursor.Id", suffixes=("", " alone")).iloc[0]
    fragments = panel(plot_peak(both, RUN, row["Precursor.Id"]), "Fragments")
    borders = {
        engine: [line.get_xdata()[0] for line in lines(fragments, f"Borders: {engine}")]
        for engine in ("diann", "diana")
    }
    assert borders["diann"] == [row["RT.Start alone"], row["RT.Stop alone"]]
    assert borders["diana"][0] <= row["Engine.diana.RT"] <= borders["diana"][1]
    engines = PeakReader(both).peak(RUN, row["Precursor.Id"]).engines
    counts = {
        name: sum(len(s.columns) for s in own.scoring + own.joint_scoring)
        for name, own in both.recipe.engines.items()
    }
    assert {choice.engine: len(choice.scores) for choice in engines} == counts


def test_a_decoy_can_be_drawn(result):
    peaks = result.run(RUN).peaks.to_pandas()
    decoy = result.library.ids[peaks.loc[peaks["decoy"], "precursor"].iloc[0]]
    figure = plot_peak(result, RUN, decoy)
    figure.savefig(BytesIO(), format="svg")
    assert "(decoy)" in figure.get_suptitle()


def test_wrong_names_get_a_remedy(result):
    with pytest.raises(InputError, match="has no run 'other'"):
        plot_peak(result, "other", strongest(result)["Precursor.Id"])
    with pytest.raises(InputError, match=r"'NOTHING2' was not searched\. Give a Precursor\.Id"):
        plot_peak(result, RUN, "NOTHING2")
    without = result.library.ids.drop(result.run(RUN).peaks["precursor"].to_pylist())
    with pytest.raises(InputError, match="has no peak in run"):
        plot_peak(result, RUN, without.iloc[0])


def test_a_run_that_moved_or_changed(made, tmp_path):
    (tmp_path / "raw").mkdir()
    run = shutil.copy(made.runs[0], tmp_path / "raw" / "a.mzML")
    result = searched(made, tmp_path / "out", run, overrides=QUICK)
    precursor = strongest(result)["Precursor.Id"]
    aside = run.rename(tmp_path / "aside")
    with pytest.raises(InputError, match=r"is gone\. Put the searched file back"):
        plot_peak(result, "a", precursor)
    aside.rename(tmp_path / "a.mzML")  # beside the result folder
    assert panel(plot_peak(result, "a", precursor), "Fragments").lines
    run.write_bytes(made.runs[0].read_bytes() + b"\n")
    with pytest.raises(InputError, match="has changed since it was searched"):
        plot_peak(result, "a", precursor)


def test_stars_mark_the_ions_that_a_peptides_only_other_isomer_lacks(tmp_path):
    design = Design(
        precursors=150, interference=0, minutes=1, windows=3, signal=2000, phosphorylated=0.5
    )
    result = searched(simulate(design, tmp_path / "simulated"), tmp_path / "out", overrides=QUICK)
    report = result.report.sort_values("Precursor.Quantity", ascending=False)
    report = report[report["Stripped.Sequence"].str.count("[STY]") == 2]
    phospho = report["Precursor.Id"].str.contains("UniMod:21")
    row = report[phospho].iloc[0]
    sequence = row["Stripped.Sequence"]
    first, second = (at for at, letter in enumerate(sequence) if letter in "STY")
    ions = result.library.take((result.library.ids == row["Precursor.Id"]).to_numpy()).fragments
    cut = np.where(ions.series == ord("b"), ions.number, len(sequence) - ions.number)
    between = ions.mz[(first < cut) & (cut <= second)]

    def stars(row):
        figure = plot_peak(result, row["Run"], row["Precursor.Id"])
        return lines(panel(figure, "Spectrum"), "Decides the form")

    assert sorted(stars(row)[0].get_xdata()) == pytest.approx(sorted(between))
    assert not stars(report[~phospho].iloc[0])
