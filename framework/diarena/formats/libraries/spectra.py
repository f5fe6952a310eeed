"""The lists of peaks that the text formats of whole spectra have in common."""

import math
from dataclasses import dataclass, field
from pathlib import Path

from diarena.chemistry.ions import Ion, parse_ion
from diarena.errors import InputError
from diarena.formats.libraries.draft import MAX_PEAKS, number


@dataclass
class PeakList:
    path: Path
    line: int  # where the spectrum starts
    mz: list[float] = field(default_factory=list)
    intensity: list[float] = field(default_factory=list)
    ions: list[Ion] = field(default_factory=list)

    def add(self, line: int, text: str) -> None:
        """From "m/z intensity annotation"."""
        mz, intensity, annotation, *_ = [*text.split(None, 2), "", "", ""]
        self.mz.append(number(mz))
        self.intensity.append(number(intensity))
        self.ions.append(parse_ion(annotation))
        if math.isnan(self.mz[-1] + self.intensity[-1]):
            raise InputError(
                f"{self.path}, line {line}: '{text[:60]}' is not an m/z and an intensity. "
                "Correct the line; if the file is cut off, copy it again."
            )
        if len(self.mz) > MAX_PEAKS:
            raise self._fault(f"is over the limit of {MAX_PEAKS:,} peaks. Centroid it")

    def check_count(self, announced: str | None) -> None:
        if announced is None and not self.mz:
            raise self._fault("has no list of peaks, so the file may be cut off. Copy it again")
        if announced is not None and number(announced) != len(self.mz):
            raise self._fault(
                f"announces {announced[:20]} peaks but has {len(self.mz)}, so the file is cut off "
                "or damaged. Copy it again"
            )

    def _fault(self, text: str) -> InputError:
        return InputError(f"{self.path}, line {self.line}: the spectrum {text}.")
