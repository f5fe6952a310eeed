"""A quadrupole that moves within one frame or spectrum: in steps, which is read, or sliding."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from diarena.formats.runs.isolation import JITTER, Bounds
from diarena.formats.runs.spectrum import Isolation, Spectrum

_MOST_RANGES = 32  # of the spectra that state one window
_MOST_SLIDES = 3  # in one frame


class Sliding(ValueError):
    """The fragments of one precursor are spread over many ranges of one frame."""


class Quadrupole:
    def __init__(self) -> None:
        self._ranges: dict[tuple[Isolation, ...], set[Bounds]] = defaultdict(set)
        self._previous: Spectrum | None = None
        self._slides = 0

    def steps(self, spectrum: Spectrum) -> list[Spectrum]:
        """An MS2 spectrum as one spectrum for each position of the quadrupole."""
        parts = self._split(spectrum)
        if spectrum.mobility is not None:
            for part in parts:
                self._follow(part)
        return parts

    def _split(self, spectrum: Spectrum) -> list[Spectrum]:
        if spectrum.quadrupole is None:
            return [spectrum]
        low, high = spectrum.quadrupole
        # Earlier ranges count too: one without a peak here was still acquired.
        known = self._ranges[spectrum.isolations]
        known.update((pair.real, pair.imag) for pair in np.unique(low + 1j * high).tolist())
        if len(known) > _MOST_RANGES:
            raise Sliding(
                f"its peaks have {len(known)} quadrupole ranges of their own, as in diagonal PASEF "
                "or a scanning quadrupole, and such a run is not read. Without ion mobility, "
                "convert it with one spectrum for each range (no --combineIonMobilitySpectra). "
                "For diagonal PASEF, use an engine that models ion mobility."
            )
        parts = []
        for start, end in sorted(known):
            own, half = (low == start) & (high == end), (end - start) / 2
            peaks: dict[str, Any] = {"mz": spectrum.mz[own], "intensity": spectrum.intensity[own]}
            if isinstance(spectrum.mobility, np.ndarray):
                peaks |= {"mobility": spectrum.mobility[own], "mobility_range": None}
            isolations = (Isolation(start + half, half, half),)
            parts.append(replace(spectrum, **peaks, isolations=isolations, quadrupole=None))
        return parts

    def _follow(self, scan: Spectrum) -> None:
        previous, self._previous = self._previous, scan
        if previous is None or previous.rt != scan.rt:
            self._slides = 0
        elif previous.isolations and scan.isolations:
            now = scan.isolations[0]
            shift = abs(now.target - previous.isolations[0].target)
            self._slides += JITTER < shift < (abs(now.lower) + now.upper) / 2
        if self._slides > _MOST_SLIDES:
            raise Sliding(
                "the quadrupole range slides with ion mobility within a frame (diagonal PASEF, as "
                "in synchro-PASEF or midiaPASEF), and such a run is not read. Use an engine that "
                "models ion mobility, or acquire with diaPASEF's fixed windows."
            )
