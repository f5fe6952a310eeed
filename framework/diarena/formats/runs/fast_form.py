"""Our fast form of a run, NAME.diarena: the indexed arrays, mapped into memory."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from diarena.data.arrays import Floats, Ints
from diarena.data.run import ChromatogramRun, Run, Segment
from diarena.data.window import Window
from diarena.formats import array_store
from diarena.formats.readers import RunReader
from diarena.formats.runs.names import run_name
from diarena.formats.runs.options import RunOptions
from diarena.kernels import kernel
from diarena.log import log

SUFFIX = ".diarena"
VERSION = 2
_KIND = "run"
_WINDOW = {"rt": "f8", "scan": "i4", "mz": "f4", "intensity": "f4", "spectrum": "i4"}
_WINDOW |= {"bin_start": "i8"}
_MOBILITY = {"mobility": "f4"}
_VOLTAGES = {"ms1_voltage": "f8"}
_SEGMENT = {"spectra": "i4"}
_TRACES = {"level": "i8", "precursor_mz": "f8", "product_mz": "f8", "offsets": "i8", "rt": "f8"}
_TRACES |= {"intensity": "f4"}


class FastFormReader(RunReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(array_store.magic(_KIND))

    def check(self, path: Path) -> None:
        array_store.read_header(path, _KIND, VERSION)

    def read(self, path: Path, options: RunOptions, threads: int) -> Run | ChromatogramRun:
        meta, arrays = array_store.read_arrays(path, _KIND, VERSION)
        try:
            name, warnings = run_name(path), [str(warning) for warning in meta["warnings"]]
            run = _run(name, meta, arrays) if meta["windows"] else _traces(name, arrays)
            same_options = meta["options"] == options.model_dump(mode="json")
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise array_store.damaged(path, str(error)) from None
        for warning in warnings:
            log.warning("%s", warning)
        if not same_options and options != RunOptions():
            log.warning("%s: the `input` options are ignored: they apply when converting.", path)
        return run


def write_run(
    path: Path,
    run: Run | ChromatogramRun,
    options: RunOptions | None = None,
    warnings: Sequence[str] = (),
) -> None:
    """`options` are those it was read with; the `warnings` from then recur at every reading."""
    meta: dict[str, Any] = {"windows": [], "ms1": None, "warnings": list(warnings)}
    meta["options"] = (options or RunOptions()).model_dump(mode="json")
    if isinstance(run, ChromatogramRun):
        arrays = _arrays_of(run, "", _TRACES)
    else:
        arrays = {}
        for i, window in enumerate(run.windows):
            arrays |= _arrays_of(window, f"{i}.", _WINDOW)
            meta["windows"].append([window.low, window.high, window.shift, window.first_bin])
        if run.ms1 is not None:
            arrays |= _arrays_of(run.ms1, "ms1.", _WINDOW)
            meta["ms1"] = [run.ms1.shift, run.ms1.first_bin]
        if run.has_mobility:
            named = {f"{i}.": window for i, window in enumerate(run.windows)}
            named |= {"ms1.": run.ms1} if run.ms1 else {}
            meta["mobility_ppm"] = run.mobility_ppm
            meta["mobility"] = {prefix: window.mobility_range for prefix, window in named.items()}
            for prefix, window in named.items():
                arrays |= _arrays_of(window, prefix, _MOBILITY)
        if run.windows[0].voltage is not None:
            meta["voltages"] = [window.voltage for window in run.windows]
            arrays |= _arrays_of(run, "", _VOLTAGES) if run.ms1_voltage is not None else {}
        meta["ms1_segments"] = [[segment.low, segment.high] for segment in run.ms1_segments]
        for i, segment in enumerate(run.ms1_segments):
            arrays |= _arrays_of(segment, f"segment{i}.", _SEGMENT)
    array_store.write_arrays(path, _KIND, VERSION, meta, arrays)


def _arrays_of(owner: object, prefix: str, dtypes: Mapping[str, str]) -> dict[str, NDArray[Any]]:
    return {prefix + name: np.asarray(getattr(owner, name), t) for name, t in dtypes.items()}


def _typed(arrays: Mapping[str, Any], prefix: str, dtypes: Mapping[str, str]) -> dict[str, Any]:
    own = {name: arrays[prefix + name] for name in dtypes}
    if any(own[name].dtype != dtype or own[name].ndim != 1 for name, dtype in dtypes.items()):
        raise ValueError("an array has the wrong type")
    return own


def _run(name: str, meta: Mapping[str, Any], arrays: Mapping[str, Any]) -> Run:
    windows = tuple(_window(arrays, f"{i}.", *entry) for i, entry in enumerate(meta["windows"]))
    bounds = [(window.low, window.high) for window in windows]
    if bounds != sorted(bounds) or not all(0 <= low < high < np.inf for low, high in bounds):
        raise ValueError("its isolation windows are impossible or out of order")
    ms1 = _window(arrays, "ms1.", 0.0, np.inf, *meta["ms1"]) if meta["ms1"] else None
    segments = tuple(
        Segment(float(low), float(high), **_typed(arrays, f"segment{i}.", _SEGMENT))
        for i, (low, high) in enumerate(meta.get("ms1_segments", ()))  # version 1 has none
    )
    rows = np.arange(len(ms1) if ms1 else 0)
    if not all(0 <= s.low < s.high < np.inf and np.isin(s.spectra, rows).all() for s in segments):
        raise ValueError("its MS1 segments are impossible")
    run = Run(name, ms1, windows, segments)
    if ranges := meta.get("mobility"):
        windows = tuple(_with_mobility(w, arrays, ranges, f"{i}.") for i, w in enumerate(windows))
        ms1 = _with_mobility(ms1, arrays, ranges, "ms1.") if ms1 else None
        run = replace(run, ms1=ms1, windows=windows, mobility_ppm=float(meta["mobility_ppm"]))
    return _with_voltages(run, arrays, meta["voltages"]) if "voltages" in meta else run


def _with_voltages(run: Run, arrays: Mapping[str, Any], voltages: Sequence[float]) -> Run:
    pairs = zip(run.windows, voltages, strict=True)
    run = replace(run, windows=tuple(replace(window, voltage=float(own)) for window, own in pairs))
    if not run.ms1 or "ms1_voltage" not in arrays:
        return run
    if len(arrays["ms1_voltage"]) != len(run.ms1):
        raise ValueError("its MS1 spectra and their voltages differ in number")
    return replace(run, **_typed(arrays, "", _VOLTAGES))


def _with_mobility(
    window: Window, arrays: Mapping[str, Any], ranges: Mapping[str, Any], prefix: str
) -> Window:
    mobility = _typed(arrays, prefix, _MOBILITY)["mobility"]
    low, high = map(float, ranges[prefix])
    usable = mobility.min(initial=1) > 0 and mobility.max(initial=1) < np.inf
    if not (len(mobility) == len(window.mz) and usable and 0 <= low <= high < np.inf):
        raise ValueError(f"the mobilities of window {prefix[:-1]} are impossible")
    return replace(window, mobility=mobility, mobility_range=(low, high))


def _window(
    arrays: Mapping[str, Any], prefix: str, low: float, high: float, shift: int, first_bin: int
) -> Window:
    own = _typed(arrays, prefix, _WINDOW)
    window = Window(float(low), float(high), shift=int(shift), first_bin=int(first_bin), **own)
    rt, starts = window.rt, window.bin_start
    if not (
        0 < len(rt) == len(window.scan)
        and np.isfinite(rt).all()
        and np.all(rt[1:] >= rt[:-1])
        and len(window.mz) == len(window.intensity) == len(window.spectrum)
        and _are_offsets(starts, len(window.mz))
        and (not len(window.mz) or (starts[1] > 0 and starts[-2] < starts[-1]))
        and 0 <= window.shift < 32
        and 0 <= window.first_bin < 2**31
        and _is_indexed(
            window.mz,
            window.intensity,
            window.spectrum,
            starts,
            window.shift,
            window.first_bin,
            len(rt),
        )
    ):
        raise ValueError(f"the index of window {prefix[:-1]} is inconsistent")
    return window


def _traces(name: str, arrays: Mapping[str, Any]) -> ChromatogramRun:
    run = ChromatogramRun(name, **_typed(arrays, "", _TRACES))
    if not (
        len(run.level) == len(run.precursor_mz) == len(run.product_mz) == len(run.offsets) - 1
        and len(run.rt) == len(run.intensity)
        and _are_offsets(run.offsets, len(run.rt))
        and np.diff(run.offsets).all()
        and np.isin(run.level, (1, 2)).all()
        and all(np.isfinite(arrays[key]).all() for key in _TRACES)
        and np.isin(np.flatnonzero(run.rt[1:] < run.rt[:-1]) + 1, run.offsets).all()
    ):
        raise ValueError("its chromatograms are inconsistent")
    return run


def _are_offsets(offsets: Ints, total: int) -> bool:
    ends_fit = len(offsets) > 1 and offsets[0] == 0 and offsets[-1] == total
    return bool(ends_fit and np.all(offsets[1:] >= offsets[:-1]))


@kernel
def _is_indexed(
    mz: Floats,
    intensity: Floats,
    spectrum: Ints,
    bin_start: Ints,
    shift: int,
    first_bin: int,
    spectra: int,
) -> bool:
    """Whether every centroid is usable, in its bin and in time order, as kernels assume."""
    bits = mz.view(np.int32)
    sound = True
    for b in range(len(bin_start) - 1):
        previous = 0
        for i in range(bin_start[b], bin_start[b + 1]):
            sound &= (bits[i] >> shift == first_bin + b) & (mz[i] > 0) & (mz[i] < np.inf)
            sound &= (previous <= spectrum[i]) & (spectrum[i] < spectra)
            sound &= (intensity[i] > 0) & (intensity[i] < np.inf)
            previous = spectrum[i]
    return sound
