"""Spectra and ions -> traces."""

from abc import abstractmethod

from diarena.data.arrays import Floats
from diarena.data.chromatograms import Request
from diarena.data.window import Window
from diarena.implementation import Implementation


class Extractor(Implementation):
    @abstractmethod
    def extract(self, window: Window, request: Request) -> tuple[Floats, Floats | None]:
        """Intensities [n, ions, width] as float32, and the observed m/z if they are asked for.

        Both are 0 without signal, for an ion of m/z 0, and beyond a row's length. The framework
        merges staggered windows and puts MS1 traces on the time axis of the fragments.
        """
