"""The picture of one peak: traces, borders, the spectrum against the library's, and scores."""

from io import BytesIO
from itertools import cycle
from os import PathLike
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import EngFormatter, FuncFormatter

from diarena.data.arrays import Floats
from diarena.store.result import Result
from diarena.workflows.peak_reading import Choice, Mobilogram, Peak, PeakReader, Traces

# Okabe and Ito's colours, which colour-blind readers can tell apart; shapes differ too.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "os^Dv<"
_BORDER_STYLES = ("--", ":", "-.", "-")
_INK, _MUTED, _FAINT, _SHADE = "#1c2733", "#5b6775", "#b9c1ca", "#e8edf3"


class _NotebookFigure(Figure):
    """Shows itself in a notebook even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        picture = BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def plot_peak(result: Result | str | PathLike[str], run: str, precursor: str) -> Figure:
    """Draw the peak of a precursor in one run.

    The traces are read from the run's file. The last run stays in memory, so that its next peak is
    quick.

    Parameters
    ----------
    result
        The result of a search, or its folder.
    run
        As in the report's `Run`.
    precursor
        As in `Precursor.Id`. Any searched precursor with a peak will do, whatever its q-value.

    Returns
    -------
    Figure
        A matplotlib figure.

    Examples
    --------
    >>> result = diarena.Result("result")
    >>> figure = diarena.plot_peak(result, "run", result.report["Precursor.Id"][0])
    >>> figure.savefig("peak.png")
    """
    reader = PeakReader(result if isinstance(result, Result) else Result(result))
    peak = reader.peak(run, precursor)
    return draw_peak(peak, reader.traces(peak))


def draw_peak(peak: Peak, traces: Traces) -> Figure:
    rows: list[Any] = [["fragments", "spectrum"], ["isotopes", "scores"]]
    if traces.mobilogram:
        rows.append(["fragment mobility", "precursor mobility"])
    size = 8.6, 1.6 + 2.3 * len(rows)
    figure = _NotebookFigure(figsize=size, layout=ConstrainedLayoutEngine(h_pad=0.07))
    panels = figure.subplot_mosaic(
        rows, width_ratios=[3, 2.3], height_ratios=[3, 2, 2][: len(rows)]
    )
    heading = _title(peak, traces.voltage)
    figure.suptitle(heading, x=0.01, ha="left", fontsize=11, color=_INK, parse_math=False)
    panels["isotopes"].sharex(panels["fragments"])
    names = [
        ion + " ★" * bool(marked) for ion, marked in zip(traces.ions, traces.deciding, strict=True)
    ]
    _draw_traces(panels["fragments"], traces.rt, traces.fragments, names)
    _draw_traces(panels["isotopes"], traces.rt, traces.isotopes, ["M", "M+1", "M+2"])
    _draw_borders(panels["fragments"], peak, traces.rt)
    if len(peak.engines) > 1:
        _draw_spans(panels["fragments"], peak)
    borders = _draw_borders(panels["isotopes"], peak, traces.rt)
    _draw_spectrum(panels["spectrum"], peak.reported, traces)
    marks = _mark_deciding(panels["spectrum"], traces)
    if traces.mobilogram:
        own = panels["fragment mobility"], panels["precursor mobility"]
        marks += _draw_mobilograms(*own, peak, traces.mobilogram)
    legend = figure.legend(handles=borders + marks, loc="outside lower left", ncols=4, **_LEGEND)
    for text in legend.get_texts():
        text.set_parse_math(False)
    _draw_scores(panels["scores"], peak)
    for name, axes in panels.items():
        axes.set_title(_TITLES[name], loc="left", fontsize=10, fontweight="bold", color=_INK)
        axes.spines[["top", "right"]].set_visible(False)
        axes.spines[:].set_color(_FAINT)
        axes.tick_params(labelsize=8.5, color=_FAINT, labelcolor=_MUTED)
    return figure


_TITLES = {
    "fragments": "Fragments (MS2)",
    "spectrum": "Spectrum of the reported peak",
    "isotopes": "Isotopes (MS1)",
    "scores": "Scores",
    "fragment mobility": "Mobilogram of the fragments",
    "precursor mobility": "Mobilogram of the precursor (MS1)",
}
_LEGEND: dict = {"frameon": False, "fontsize": 8.5}
_LABEL: dict = {"fontsize": 9, "color": _MUTED}


def _title(peak: Peak, voltage: float | None) -> str:
    row = peak.library.precursors.iloc[0]
    name = f"{row['modified_sequence']} {row['charge']}+" + (" (decoy)" if row["decoy"] else "")
    place = f"m/z {row['mz']:.4f}" + ("" if voltage is None else f" at {voltage:g} V")
    return "   ·   ".join([name, place, _shortened(peak.run, 40)])


def _shortened(text: str, length: int) -> str:
    return text if len(text) <= length else "…" + text[1 - length :]


def _draw_traces(axes: Axes, rt: Floats, traces: Floats, names: list[str] | None = None) -> None:
    labels = names or [""] * len(traces)
    for trace, name, colour, marker in zip(traces, labels, _COLOURS, _MARKERS, strict=False):
        size = 3 if len(rt) <= 80 else 0
        axes.plot(rt, trace, color=colour, marker=marker, markersize=size, lw=1.3, label=name)
    weaker = traces[len(_COLOURS) :]
    for rank, trace in enumerate(weaker):
        label = "_weaker" if rank else f"{len(weaker)} more"
        axes.plot(rt, trace, color=_FAINT, lw=0.8, zorder=1.5, label=label)
    if len(traces) and names:
        axes.legend(loc="best", **_LEGEND)
    if not traces.any():
        note = "No signal here" if len(traces) else "This run has no MS1"
        axes.text(0.5, 0.5, note, transform=axes.transAxes, ha="center", **_LABEL)
        axes.set_yticks([])
    axes.set_ylim(0, float(traces.max(initial=0)) * 1.06 or 1)
    axes.margins(x=0)
    axes.set_xlabel("Retention time (min)", **_LABEL)
    axes.set_ylabel("Intensity", **_LABEL)
    axes.yaxis.set_major_formatter(EngFormatter(sep=""))
    axes.ticklabel_format(axis="x", useOffset=False)


def _draw_mobilograms(ms2: Axes, ms1: Axes, peak: Peak, found: Mobilogram) -> list[Artist]:
    """Fragments have the colours of their traces. Returns the legend's marks."""
    precursor = found.precursor.reshape(-1, len(found.mobility))
    for axes, traces in ((ms2, found.fragments), (ms1, precursor)):
        _draw_traces(axes, found.mobility, traces)
        axes.set_xlabel("1/K0 (Vs/cm²)", **_LABEL)
        axes.set_xlim(found.mobility[0], found.mobility[-1])
        axes.axvspan(*found.used, color=_SHADE, zorder=0)
        marks: list[Artist] = [axes.axvline(peak.mobility, color=_INK, lw=1, label="Reported 1/K0")]
        if np.isfinite(peak.predicted_mobility):
            style: dict = {"color": _INK, "clip_on": False, "zorder": 5, "label": "Predicted 1/K0"}
            marks += axes.plot(peak.predicted_mobility, 0, "d", **style)
    return marks


def _draw_borders(axes: Axes, peak: Peak, rt: Floats) -> list[Artist]:
    """Returns one mark of each kind, for the legend."""
    lines: list[Artist] = []
    if np.isfinite(start := peak.reported.rt_start):
        shade: dict = {"color": _SHADE, "zorder": 0, "label": "Reported peak"}
        lines.append(axes.axvspan(start, peak.reported.rt_stop, **shade))
    for choice, style in zip(peak.engines, cycle(_BORDER_STYLES)):
        known = np.isfinite(choice.rt_start)
        label = f"{'Borders' if known else 'Apex'}: {choice.engine}"
        for time in (choice.rt_start, choice.rt_stop) if known else (choice.rt,):
            line = axes.axvline(time, color=_INK, linestyle=style, lw=1, label=label)
        lines.append(line)
    if len(rt) and rt[0] <= peak.predicted_rt <= rt[-1]:
        lines += axes.plot(
            peak.predicted_rt, 0, "^", color=_INK, clip_on=False, zorder=5, label="Predicted RT"
        )
    return lines


def _draw_spans(axes: Axes, peak: Peak) -> None:
    """A named line above the traces for each engine, since borders may coincide."""
    step, across = 0.06, axes.get_xaxis_transform()
    axes.set_ylim(0, axes.get_ylim()[1] / max(1 - step * len(peak.engines), 0.4))
    style: dict = {"fontsize": 8, "color": _INK, "va": "center", "parse_math": False}
    last = max(np.fmax(choice.rt_stop, choice.rt) for choice in peak.engines)
    for place, (choice, dashes) in enumerate(zip(peak.engines, cycle(_BORDER_STYLES))):
        ends, height = [choice.rt_start, choice.rt_stop], 1 - step * (place + 0.5)
        axes.plot(ends, [height] * 2, dashes, color=_INK, lw=1, marker=".", transform=across)
        axes.text(last, height, f"  {choice.engine}", transform=across, **style)


def _draw_spectrum(axes: Axes, chosen: Choice, traces: Traces) -> None:
    # The borders are points of the axis that were stored in single precision.
    rt = traces.rt.astype(np.float32)
    inside = (rt >= np.float32(chosen.rt_start)) & (rt <= np.float32(chosen.rt_stop))
    area = traces.fragments[:, inside].sum(axis=1)
    observed = 100 * area / (area.max() or 1)
    colours = [*_COLOURS, *[_FAINT] * len(area)][: len(area)]
    library = -100 * traces.library_intensity
    axes.vlines(traces.mz, 0, observed, colors=colours, lw=2, label="observed")
    axes.vlines(traces.mz, 0, library, colors=colours, lw=2, label="library")
    near = np.ptp(traces.mz) * 0.1
    placed: list[tuple[float, float]] = []
    for rank in np.argsort(observed[: len(_COLOURS)]):
        mz, height = traces.mz[rank], observed[rank] + 3
        height = max([height, *(y + 11 for x, y in placed if abs(x - mz) < near)])
        placed.append((mz, height))
        axes.text(mz, height, traces.ions[rank], ha="center", fontsize=8, color=_INK)
    axes.axhline(0, color=_MUTED, lw=0.8)
    axes.set_ylim(-110, 118)
    axes.margins(x=0.08)
    axes.set_yticks([-100, -50, 0, 50, 100])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{abs(value):.0f}"))
    axes.set_xlabel("m/z", **_LABEL)
    axes.set_ylabel("← library (%)          observed (%) →", **_LABEL)


def _mark_deciding(axes: Axes, traces: Traces) -> list[Artist]:
    """A star under each ion that tells this form from its nearest rivals. Returns the legend's."""
    if traces.undecided:
        note = f"Other forms with all these ions: {traces.undecided}"
        axes.text(0.5, 1, note, transform=axes.transAxes, ha="center", va="top", **_LABEL)
        axes.set_ylim(top=140)
    if not traces.deciding.any():
        return []
    mz, ends = traces.mz[traces.deciding], -100 * traces.library_intensity[traces.deciding]
    return [*axes.plot(mz, ends - 6, "*", color=_INK, label="Decides the form")]


def _draw_scores(axes: Axes, peak: Peak) -> None:
    """One column for each engine, and one for their combination."""
    combined = peak.engines != (peak.reported,)
    choices = [peak.reported, *peak.engines] if combined else [peak.reported]
    rows = {
        "q-value": [_text(choice.q_value, ".2g") for choice in choices],
        "PEP": [_text(peak.pep, ".2g")],
        "Final score": [_text(choice.score, ".3g") for choice in choices],
        "Apex (min)": [_text(choice.rt, ".2f") for choice in choices],
        "Predicted RT (min)": [_text(peak.predicted_rt, ".2f")],
    }
    if np.isfinite(peak.mobility):
        rows["1/K0 (predicted)"] = [
            f"{peak.mobility:.3f} ({_text(peak.predicted_mobility, '.3f')})"
        ]
    if combined:
        rows = {"": [_shortened(choice.engine, 10) for choice in choices]} | rows
    for name, value in list(peak.reported.scores.items())[:1]:
        rows[_shortened(f"Main score ({name})", 40)] = [_text(value, ".3g")]
    axes.set_axis_off()
    style: dict = {"transform": axes.transAxes, "parse_math": False, "va": "top"}
    width = min(0.22, 0.62 / len(choices))
    for line, (name, cells) in enumerate(rows.items()):
        height = 0.97 - line * min(0.14, 1 / len(rows))
        axes.text(0, height, name, **_LABEL, **style)
        for column, cell in enumerate(cells):
            right = 1 - width * (len(choices) - 1 - column)
            axes.text(right, height, cell, ha="right", fontsize=9, color=_INK, **style)


def _text(value: float, form: str) -> str:
    return format(value, form) if np.isfinite(value) else "n/a"
