"""A scorer: numbers that tell true peaks from chance ones."""

import numpy as np

from diarena.api import Batch, Floats, Peaks, Score, Scorer


class Example(Scorer):
    """How well a peak's fragments elute together, and how like the library they are."""

    columns = (Score("coelution"), Score("library_cosine"))

    fragments: int = 6
    """How many to use. Fields are options: --set scoring.fragments=4"""

    def score(self, batch: Batch, peaks: Peaks) -> dict[str, Floats]:
        rows = peaks.precursor
        mz = batch.precursors.fragment_mz[rows, : self.fragments]
        library = batch.precursors.fragment_intensity[rows, : self.fragments]
        # [peaks, fragments, points], with zeros beyond a peak's end and for a missing fragment
        traces = batch.traces(mz, peaks.start, peaks.stop, rows=rows).intensity

        others = traces.sum(axis=1, keepdims=True) - traces
        return {
            "coelution": _cosine(traces, others).sum(axis=1),
            "library_cosine": _cosine(np.sqrt(traces.sum(axis=2)), np.sqrt(library)),
        }


def _cosine(first: Floats, second: Floats) -> Floats:
    """Along the last axis; 0 without signal."""
    first, second = first.astype(np.float64), second.astype(np.float64)
    norms = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
    return (first * second).sum(axis=-1) / np.maximum(norms, 1e-30)
