"""A peptidoform scorer: which form of its peptide each peak is."""

import numpy as np

from diarena.api import Floats, Peptidoforms, PeptidoformScorer


class Example(PeptidoformScorer):
    """Counts each form's b and y ions around the apex. The shared ones cancel out."""

    odds: float = 3.0
    """How much likelier each such ion makes a form. Fields are options."""

    def probabilities(self, forms: Peptidoforms) -> Floats:
        peptides, peak = forms.peptides, forms.peak
        row, number = np.arange(len(peak))[:, None], np.arange(1, peptides.lengths.max())
        mz = np.hstack([peptides.fragment_mz(row, ord(s), number, 1, 0.0) for s in "by"])
        apex = forms.peaks.apex[peak]
        traces = forms.batch.traces(np.nan_to_num(mz), apex - 1, apex + 2, rows=peak)
        seen = ((traces.intensity > 0).sum(axis=2) >= 2).sum(axis=1)
        weight = self.odds ** seen.astype(float)
        return weight / np.bincount(peak, weight)[peak]
