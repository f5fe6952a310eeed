"""Spectra and ions -> traces."""

from abc import abstractmethod
from typing import ClassVar

from diarena.data.arrays import Floats
from diarena.data.chromatograms import Request
from diarena.data.window import Window
from diarena.implementation import Implementation


class Extractor(Implementation):
    """Turns spectra into traces (extracted ion chromatograms).

    It runs on several threads, whenever a stage calls `Batch.traces`, and sees one isolation window
    at a time and no labels. The framework merges staggered windows and puts MS1 traces on the time
    axis of the fragments.

    Examples
    --------
    >>> class Tallest(api.Extractor):
    ...     "The most intense centroid within the tolerance."
    ...     def extract(self, window, request):
    ...         place, centroid = window.matches(request)
    ...         intensity = np.zeros((*request.mz.shape, request.width), np.float32)
    ...         np.maximum.at(intensity, place, window.intensity[centroid])
    ...         won, mz = window.intensity[centroid] == intensity[place], np.zeros_like(intensity)
    ...         np.maximum.at(mz, place, window.mz[centroid] * won)
    ...         return intensity, mz if request.observed else None
    """

    uses_mobility: ClassVar[bool] = False
    """Whether it keeps to `request.mobility_range`. If not, mobility is summed away for it."""

    @abstractmethod
    def extract(self, window: Window, request: Request) -> tuple[Floats | None, ...]:
        """Extract the traces of some ions from one window.

        All answers are 0 without signal, for an ion of m/z 0, and beyond a row's length.

        Parameters
        ----------
        window
            The centroids of one isolation window, or of the MS1 spectra.
        request
            For each of n rows: the ions, their tolerances and a span of spectra.

        Returns
        -------
        Floats
            The intensities [n, ions, width], as float32.
        Floats or None
            The observed m/z in the same shape, if `request.observed` asks for them.
        Floats or None
            Likewise the observed 1/K0. It is there only if the request has a `mobility_range`.
        """
