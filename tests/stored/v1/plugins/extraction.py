"""An extractor: the intensity of each ion in each spectrum."""

import numpy as np

from diarena.api import Extractor, Floats, Request, Window


class OldExtraction(Extractor):
    """The sum of the centroids within the tolerance, each weighed by its nearness."""

    edge_weight: float = 0.5
    """The weight at the tolerance's edge. Fields are options: --set extraction.edge_weight=1"""

    def extract(self, window: Window, request: Request) -> tuple[Floats, Floats | None]:
        place, centroid = window.matches(request)
        row, ion, _ = place
        offset = window.mz[centroid] - request.mz[row, ion]
        nearness = 1 - (1 - self.edge_weight) * (offset / request.tolerance[row, ion]) ** 2
        signal = window.intensity[centroid] * nearness

        intensity = np.zeros((*request.mz.shape, request.width), np.float32)
        np.add.at(intensity, place, signal)
        if not request.observed:
            return intensity, None
        shift = np.zeros_like(intensity)
        np.add.at(shift, place, offset * signal / np.maximum(intensity[place], 1e-9))
        return intensity, np.where(intensity > 0, request.mz[:, :, None] + shift, 0)
