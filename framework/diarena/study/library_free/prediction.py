"""From the output of predictors to a library."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from diarena.chemistry.ions import LOSSES
from diarena.chemistry.masses import PROTON, RESIDUE_MASSES, WATER
from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Floats, Ints, offsets_of
from diarena.data.library import Fragments, Library, without_fragments
from diarena.errors import InputError, PluginError
from diarena.implementation import Implementation
from diarena.kernels import kernel
from diarena.log import log
from diarena.stages.rt_prediction import RtPredictor
from diarena.stages.spectrum_prediction import SpectrumPredictor

MIN_FRAGMENTS = 4
MIN_RESIDUES = 3  # shorter ions are shared by too many peptides
_CHUNK = 250_000  # precursors whose dense spectra are held at once
_B, _Y = b"by"
_H3PO4 = LOSSES["H3PO4"]


def predict_library(
    precursors: pd.DataFrame,
    modifications: Mapping[str, float],
    spectra: SpectrumPredictor,
    rt: RtPredictor | None,
    *,
    fragment_mz: tuple[float, float] = (200.0, 1800.0),
    max_fragments: int = 12,
    min_fragments: int = MIN_FRAGMENTS,
    threads: int = 1,
) -> Library:
    """A library of these precursors (a library's or a digest's table) with predicted spectra.

    Each keeps its strongest ions within `fragment_mz`; one with fewer than `min_fragments` is left
    out. Without an RT predictor, the table's own `rt` stays.
    """
    if not 1 <= min_fragments <= max_fragments:
        raise InputError(
            f"min_fragments is {min_fragments}. Set it from 1 to max_fragments, {max_fragments}."
        )
    bare = without_fragments(precursors, modifications)
    table = bare.precursors
    room = np.minimum(8 * table["sequence"].str.len().to_numpy(np.int64), max_fragments).sum()
    types = (np.float32, np.float32, np.uint8, np.uint8, np.int8, np.float32)
    columns = [np.empty(room, dtype) for dtype in types]
    counts, rts, size = np.zeros(len(table), np.int64), table["rt"].to_numpy(copy=True), 0
    for start in range(0, len(table), _CHUNK):
        rows = slice(start, start + _CHUNK)
        peptides = Peptides.parse(table["modified_sequence"].iloc[rows], modifications)
        charge = table["charge"].iloc[rows].to_numpy(copy=True)
        dense = spectra.predict(peptides, charge, threads)
        _check(spectra, dense, (len(peptides.residues) - len(peptides), 4), finite=True)
        if (lost := spectra.phosphate_losses(peptides, charge, dense)) is not None:
            _check(spectra, lost, np.shape(dense), finite=True, method="phosphate_losses")
            dense = np.hstack([dense, lost])
        if rt is not None:
            rts[rows] = _check(rt, rt.predict(peptides, threads), (len(peptides),), finite=False)
        masses = RESIDUE_MASSES[peptides.residues] + peptides.shifts[peptides.modification]
        masses[peptides.offsets[:-1]] += peptides.shifts[peptides.n_term]
        masses[peptides.offsets[1:] - 1] += peptides.shifts[peptides.c_term]
        counts[rows] = _strongest(
            (peptides.offsets, masses, charge, np.ascontiguousarray(dense, np.float32)),
            (float(fragment_mz[0]), float(fragment_mz[1]), min_fragments, max_fragments),
            *(column[size:] for column in columns),
        )
        size += counts[rows].sum()
    table["rt"] = rts
    if not (kept := counts > 0).all():
        log.info(f"Left out {(~kept).sum():,} precursors with under {min_fragments} fragments.")
        table = bare.take(kept).precursors
    mz, intensity, series, number, ion_charge, loss = (column[:size] for column in columns)
    excluded = np.zeros(size, np.bool_)
    fragments = Fragments(mz, intensity, series, number, ion_charge, loss, excluded)
    return Library(table, offsets_of(counts[kept]), fragments, dict(modifications))


class _EveryIon(SpectrumPredictor):
    def predict(self, peptides: Peptides, charge: Ints, threads: int = 1) -> Floats:
        return np.ones((len(peptides.residues) - len(peptides), 4), np.float32)


def with_all_ions(library: Library, fragment_mz: tuple[float, float] = (200.0, 1800.0)) -> Library:
    """The same precursors with every ion that could be predicted: what to measure for `tuned`."""
    return predict_library(
        library.precursors,
        library.modifications,
        _EveryIon(),
        None,
        fragment_mz=fragment_mz,
        max_fragments=4 * 255,
        min_fragments=1,
    )


def _check(
    source: Implementation,
    values: Floats,
    shape: tuple[int, ...],
    finite: bool,
    method: str = "predict",
) -> Floats:
    name = f"{type(source).__name__}.{method}"
    if np.shape(values) != shape:
        raise PluginError(f"{name} returned the shape {np.shape(values)}, not {shape}.")
    if finite and not np.isfinite(values).all():
        raise PluginError(f"{name} returned intensities that are not finite.")
    return values


@kernel
def _strongest(
    precursors: tuple[Ints, Floats, Ints, Floats],
    limits: tuple[float, float, int, int],
    mz: Floats,
    intensity: Floats,
    series: Ints,
    number: Ints,
    charge: Ints,
    loss: Floats,
) -> Ints:
    """Write each precursor's most intense ions into the six arrays, and return their counts.

    Spectra have four columns, or four more for the loss of H3PO4. Of ions with equal intensity,
    the shorter comes first.
    """
    offsets, masses, precursor_charge, dense = precursors
    low, high, least, most = limits
    counts = np.zeros(len(offsets) - 1, np.int64)
    first = 0
    for row in range(len(counts)):
        start, stop = offsets[row], offsets[row + 1]
        b_mass, y_mass, count = 0.0, WATER, 0
        for size in range(1, min(stop - start, 256)):
            b_mass += masses[start + size - 1]
            y_mass += masses[stop - size]
            if size < MIN_RESIDUES:
                continue
            for turn in range(dense.shape[1]):
                column = (2, 0, 3, 1, 6, 4, 7, 5)[turn]
                is_y, z, lost = column % 4 >= 2, column % 2 + 1, _H3PO4 * (column >= 4)
                height = dense[(stop - size if is_y else start + size) - 1 - row, column]
                if height <= (intensity[first + count - 1] if count == most else 0):
                    continue
                ion_mz = ((y_mass if is_y else b_mass) - lost) / z + PROTON
                if z > precursor_charge[row] or not low <= ion_mz <= high:
                    continue
                count = min(count + 1, most)
                at = first + count - 1
                while at > first and intensity[at - 1] < height:
                    mz[at], intensity[at] = mz[at - 1], intensity[at - 1]
                    series[at], number[at] = series[at - 1], number[at - 1]
                    charge[at], loss[at] = charge[at - 1], loss[at - 1]
                    at -= 1
                mz[at], intensity[at], loss[at] = ion_mz, height, lost
                series[at], number[at], charge[at] = _Y if is_y else _B, size, z
        if count >= least:
            for at in range(first + count - 1, first - 1, -1):
                intensity[at] /= intensity[first]
            counts[row] = count
            first += count
    return counts
