"""What the quality control report says and shows, whichever form it takes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from diarena.data.arrays import Floats, Ints
from diarena.errors import InputError
from diarena.experiment.entrapment import LEVELS
from diarena.log import log
from diarena.qc import charts
from diarena.qc.across_runs import AcrossRuns, across_runs, alignment_curves, mobility_points
from diarena.qc.axes import MAX_NAMED, Axis
from diarena.qc.conditions import conditions_of, replicates_of
from diarena.qc.names import listed
from diarena.qc.outliers import Finding, findings
from diarena.qc.shapes import Plot
from diarena.qc.within_runs import Q_VALUES, RunSummary, detail_of, summary_of
from diarena.recipe.recipe import Recipe

_DETAILED = 6
_CALLS = "Precursors.Identified"
_TABLE = {
    _CALLS: "Precursors",
    "Proteins.Identified": "Proteins",
    "Matrix.Protein.Groups": "Groups (matrix)",
    "MS2.Signal": "MS2 signal",
    "FWHM.Seconds": "Peak width (s)",
    "FWHM.Scans": "Points",
    "Median.Mass.Acc.MS2.Corrected": "MS2 error (ppm)",
    "Median.Mass.Acc.MS1.Corrected": "MS1 error (ppm)",
    "Median.RT.Prediction.Acc": "RT error (min)",
}
_QUARTILES = "Dots are medians, and boxes hold the middle half."
_UNKNOWN = "Not shown: no precursor at 1% FDR has this measurement."


@dataclass(frozen=True)
class Section:
    title: str
    plots: list[Plot]
    note: str = ""


@dataclass(frozen=True)
class Content:
    summary: str
    findings: list[str]
    messages: list[str]
    """The warnings that the job logged."""
    sections: list[Section]
    table: list[list[str]]
    """The headers, and a row for each run."""
    marked: set[int]
    """The runs that stand out."""
    verdict: Sequence[str] = ()
    """What entrapments say about the claimed FDR."""
    table_note = (
        "Runs that stand out are in bold. Widths and points are means at half height; errors are "
        "medians after correction. stats.tsv has more."
    )

    @property
    def all_clear(self) -> str:
        """What to say if there are no findings."""
        if self.messages:
            return "The figures raise no warning, but the analysis did: read its messages."
        return "No run stands out." if len(self.table) > 2 else "The run shows no obvious fault."


def content_of(
    out: Path,
    run_files: Sequence[Path],
    recipe: Recipe,
    warnings: Sequence[str],
    verdict: Sequence[str] = (),
) -> Content:
    runs = [summary_of(file) for file in run_files]
    names = [run.name for run in runs]
    messages = _messages(runs, warnings)
    try:
        conditions = replicates_of(names, recipe)
    except InputError as error:  # too slight a cause to lose a search
        messages.append(f"{error} Conditions were taken from the run names instead.")
        log.warning(messages[-1])
        conditions = conditions_of(names)
    stats = pd.read_csv(out / "stats.tsv", sep="\t").assign(Run=names)
    stats[_CALLS] = stats[_CALLS].where([np.isfinite(run.calls[0]) for run in runs])
    stats["FWHM.Seconds"] = 60 * stats["FWHM.RT"]
    across = across_runs(out / "report.parquet", names, conditions)
    found = _faults(runs) + findings(stats, across.correlation, _quartiles(runs, "ms2_ppm")[:, 1])
    marked = {run for finding in found for run in finding.runs}
    shown = _detailed(stats[_CALLS].fillna(0).to_numpy(), marked)
    note = "The runs with the fewest, the median and the most precursors, and some that stand out."
    sections = [
        *_run_sections(runs, stats, found),
        *_mobility_sections(runs),
        Section("Peptides", list(_peptide_plots(across))),
        Section(
            "Agreement between runs",
            [*_agreement_plots(across, names, conditions), *_alignment_plots(runs)],
        ),
        Section(
            "Single runs",
            [plot for run in shown for plot in _detail_plots(runs[run], run_files[run], out)],
            note if len(shown) < len(runs) else "",
        ),
    ]
    rows = [
        [str(index + 1), names[index], conditions[index], *map(charts.number, values)]
        for index, values in enumerate(stats[list(_TABLE)].to_numpy(float))
    ]
    checked = [level for level in LEVELS if f"{level}.FDP" in stats]
    for row, own in zip(rows, stats.to_dict("records"), strict=True):
        row += [_fdp(own, level) for level in checked]
    level = "at 1% FDR" if stats[_CALLS].notna().any() else "without q-values"
    count = f"{len(runs):,} run" + "s" * (len(runs) != 1)
    return Content(
        f"{count}, with {len(across.charge):,} different precursors {level} in the report.",
        [finding.text for finding in found],
        messages,
        sections,
        [
            ["No.", "Run", "Condition", *_TABLE.values(), *(f"{n[:-1]} FDP (%)" for n in checked)],
            *rows,
        ],
        marked,
        verdict,
    )


def _fdp(stats: Mapping[Any, Any], level: str) -> str:
    value, low, high = (100 * stats[f"{level}.FDP{end}"] for end in ("", ".Low", ".High"))
    return charts.number(value) if np.isnan(value) else f"{value:.1f} ({low:.1f}-{high:.1f})"


def _faults(runs: list[RunSummary]) -> list[Finding]:
    """Each once, with the runs that have it."""
    of_runs: dict[str, list[int]] = {}
    for index, run in enumerate(runs):
        for text in run.faults:
            of_runs.setdefault(text, []).append(index)
    return [
        Finding(f"{listed([runs[index].name for index in own])}: {text}", tuple(own))
        for text, own in of_runs.items()
    ]


def _messages(runs: list[RunSummary], warnings: Sequence[str]) -> list[str]:
    """Each once, with the runs that it concerns."""
    of_runs: dict[str, list[str]] = {}
    for run in runs:
        for text in dict.fromkeys(run.warnings):
            of_runs.setdefault(text, []).append(run.name)
    general = [
        text
        for text in dict.fromkeys(warnings)
        if text not in of_runs and text.partition(": ")[2] not in of_runs
    ]
    faults = {text for run in runs for text in run.faults}  # these stand among the findings
    own = [f"{listed(names)}: {text}" for text, names in of_runs.items() if text not in faults]
    return general + own


def _detailed(calls: Floats, marked: set[int]) -> list[int]:
    order = np.argsort(calls, kind="stable").tolist()
    if len(order) > _DETAILED:
        order = [order[0], order[len(order) // 2], order[-1], *sorted(marked)]
    return sorted(list(dict.fromkeys(order))[:_DETAILED])


def _plot(title: str, caption: str, shapes: charts.Shapes, otherwise: str = _UNKNOWN) -> Plot:
    return Plot(title, caption if shapes else otherwise, shapes)


def _quartiles(runs: list[RunSummary], name: str) -> Floats:
    return np.array([run.quartiles[name] for run in runs])


def _run_sections(
    runs: list[RunSummary], stats: pd.DataFrame, found: list[Finding]
) -> Iterator[Section]:
    names = [run.name for run in runs]

    def bars(title: str, label: str, caption: str, column: str) -> Plot:
        marked = [run for finding in found if finding.column == column for run in finding.runs]
        values = stats[column].to_numpy(float)
        if np.nansum(values) == 0 and np.isfinite(values).any():
            return Plot(title, f"{caption} There is none in any run.")
        shapes = charts.bars(Axis.of_names("Run", names), label, names, values, marked)
        return _plot(title, caption, shapes, "Not shown: this could not be measured.")

    def spreads(title: str, label: str, caption: str, series: dict[str, Floats]) -> Plot:
        return _plot(title, f"{caption} {_QUARTILES}", charts.spreads("Run", names, label, series))

    def mass(level: str, caption: str) -> Plot:
        before, after = (
            _quartiles(runs, f"{level.lower()}_ppm{end}") for end in ("", "_corrected")
        )
        series = {"before correction": before, "after": after}
        return spreads(f"{level} mass error", "Observed minus true m/z (ppm)", caption, series)

    calls = np.array([run.calls for run in runs])
    yield Section(
        "Identifications",
        [
            bars("Precursors per run", "Precursors", "Targets at 1% FDR.", _CALLS),
            bars(
                "Proteins per run",
                "Proteins",
                "At 1% protein FDR, from proteotypic precursors. Counting decoys needs about "
                "100 proteins to reach that.",
                "Proteins.Identified",
            ),
            _plot(
                "Calls against q-value",
                "A curve that is still steep at 1% means that many precursors are near the limit.",
                charts.curves("q-value (%)", "Target precursors", 100 * Q_VALUES, names, calls),
                "Not shown: there are no q-values.",
            ),
        ],
    )
    signal = "Intensity (arbitrary units)"
    yield Section(
        "Signal",
        [
            bars("MS1 signal", signal, "The sum of all MS1 peaks.", "MS1.Signal"),
            bars("MS2 signal", signal, "The sum of all MS2 peaks.", "MS2.Signal"),
            bars(
                "Total quantity",
                signal,
                "Of the identified precursors, before normalisation.",
                "Total.Quantity",
            ),
        ],
    )
    yield Section(
        "Mass accuracy",
        [
            mass("MS2", "Of each precursor's tallest fragment. Correction should centre it on 0."),
            mass("MS1", "Of the precursor ions."),
        ],
    )
    yield Section(
        "Chromatography",
        [
            spreads(
                "RT deviation",
                "Observed minus predicted (min)",
                "What the RT fit leaves unexplained.",
                {"": _quartiles(runs, "rt_error")},
            ),
            spreads(
                "Peak width",
                "Width at half height (s)",
                "A rise from run to run points to the column.",
                {"": 60 * _quartiles(runs, "fwhm")},
            ),
            bars(
                "Points per peak",
                "Cycles at half height",
                "More points give more precise quantities.",
                "FWHM.Scans",
            ),
        ],
    )


def _mobility_sections(runs: list[RunSummary]) -> Iterator[Section]:
    names, plots = [run.name for run in runs], []
    if any(run.mobility_windows is not None for run in runs):
        for title, source, caption, measure in (
            ("1/K0 deviation", "predicted", "What the calibration leaves unexplained.", "error"),
            ("1/K0 shift", "library", "A change between runs points to the gas pressure.", "shift"),
        ):
            series = {"": _quartiles(runs, f"mobility_{measure}")}
            shapes = charts.spreads("Run", names, f"Observed minus {source} (Vs/cm²)", series)
            plots.append(_plot(title, f"{caption} {_QUARTILES}", shapes))
    calls = sum((Counter(run.voltage_calls) for run in runs), Counter[float]())
    if voltages := sorted({voltage for run in runs for voltage in run.voltage_calls or ()}):
        labels = [f"{voltage:g}" for voltage in voltages]
        axis, counts = Axis.of_names("Voltage (V)", labels), [calls[own] for own in voltages]
        caption = "Summed over the runs. Each precursor counts at its best voltage."
        shapes = charts.bars(axis, "Precursors", labels, np.array(counts, float))
        plots.append(_plot("Precursors per voltage", caption, shapes))
    if plots:
        yield Section("Ion mobility", plots)


def _counted(label: str, values: Ints, first: int, last: int) -> charts.Shapes:
    if not len(values):
        return ()
    counts = np.bincount(values - first, minlength=last - first + 1).astype(float)
    names = [str(value) for value in range(first, last + 1)]
    axis = Axis.of_names(label, names)
    if len(names) > MAX_NAMED // 2:
        rounded = Axis.over(label, first, last, whole=True).ticks
        ticks = tuple((at - first + 1, text) for at, text in rounded if first <= at <= last)
        axis = replace(axis, label=label, ticks=ticks)
    return charts.bars(axis, "Precursors", names, counts)


def _peptide_plots(across: AcrossRuns) -> Iterator[Plot]:
    for title, label, caption, values in (
        ("Charge", "Precursor charge", "Each identified precursor counts once.", across.charge),
        ("Length", "Residues", "Of the peptides of those precursors.", across.length),
        (
            "Missed cleavages",
            "K and R before the last residue",
            "With trypsin, a high share of them points to an incomplete digest.",
            across.missed_cleavages,
        ),
    ):
        limits = (int(values.min()), int(values.max())) if len(values) else (0, 0)
        yield _plot(title, caption, _counted(label, values, *limits))


def _agreement_plots(across: AcrossRuns, names: list[str], conditions: list[str]) -> Iterator[Plot]:
    found_in, several = across.runs_found_in, len(names) > 1
    alone = _UNKNOWN if several else "Not shown: this needs two runs or more."
    everywhere = np.sum(found_in == len(names)) / max(len(found_in), 1)
    filled = found_in.sum() / max(len(found_in) * len(names), 1)
    yield _plot(
        "Completeness",
        f"{everywhere:.0%} of precursors were found in every run, and {1 - filled:.0%} of all "
        "values are missing.",
        _counted("Runs in which a precursor was found", found_in, 1, len(names)) if several else (),
        alone,
    )
    shapes = charts.spreads("Condition", across.replicated, "CV (%)", across.cv)
    yield _plot(
        "CV per condition",
        f"Of precursors found in three runs of a condition, or in both if it has two. {_QUARTILES}",
        shapes,
        "Not shown: no two runs share a condition. Name replicates as in A1, A2, B1, B2, or give "
        "a table with --design FILE."
        if several and len(set(conditions)) == len(names)
        else alone,
    )
    yield _plot(
        "Correlation between runs",
        "Pearson's r of log normalised quantities. Grey pairs share too few precursors.",
        charts.heatmap("Run", names, across.correlation),
        alone,
    )


def _alignment_plots(runs: list[RunSummary]) -> Iterator[Plot]:
    if not (aligned := {run.name: run.alignment for run in runs if run.alignment}):
        return
    common, shift, scatter = alignment_curves([*aligned.values()])
    label, names = "Common time scale", [*aligned]
    yield _plot(
        "RT alignment",
        f"{len(aligned)} of {len(runs)} runs could be aligned. Each curve is a run's time less the "
        "median of all runs.",
        charts.curves(label, "Shift (s)", common, names, 60 * shift),
    )
    yield _plot(
        "Scatter after alignment",
        "The standard deviation of an apex about its aligned time. Transfers gain most where it "
        "is far below the peak width.",
        charts.curves(label, "Scatter (s)", common, names, 60 * scatter),
    )


def _detail_plots(summary: RunSummary, file: Path, out: Path) -> Iterator[Plot]:
    name, run = summary.name, detail_of(file)
    yield _plot(
        f"Target and decoy scores: {name}",
        "Targets that are absent should score like decoys; the excess to their right is real.",
        charts.histograms("Final score", "Precursors", run.score_edges, run.scores),
        "Not shown: the run has no scores.",
    )
    yield _plot(
        f"RT fit: {name}",
        "Precursors at 1% FDR should lie along the fit, over the whole gradient.",
        charts.fit(run.rt_scale, "Observed RT (min)", run.rt_points),
    )
    yield _plot(
        f"MS2 mass error: {name}",
        "Before and after the correction.",
        charts.histograms(
            "Observed minus true m/z (ppm)", "Precursors", run.mass_edges, run.mass_errors
        ),
    )
    if (windows := summary.mobility_windows) is not None:
        yield _plot(
            f"Precursors in the windows: {name}",
            "A cloud that is cut off at the windows' edges means that the method loses precursors.",
            charts.among_windows(mobility_points(out / "report.parquet", name), windows),
        )
