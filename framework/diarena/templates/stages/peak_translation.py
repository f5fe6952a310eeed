"""A peak translator: where to search a precursor again, given its other charge states."""

import numpy as np

from diarena.api import ChosenPeaks, Floats, Ints, Labels, PeakTranslator


class Example(PeakTranslator):
    """Precursors without a confident peak look where their group's confident ones elute."""

    qvalue: float = 0.01
    """What counts as confident. Fields are options: --set peak_translation.qvalue=0.05"""

    def translate(self, chosen: ChosenPeaks, searched: Labels, elution_group: Ints) -> Floats:
        # Decoys lead and follow as targets do, or only false targets would get a second chance.
        leaders = chosen.take(chosen.q_value <= self.qvalue)
        rt, size = leaders.batch.rt_at(leaders.peaks.apex), elution_group.max() + 1
        count = np.bincount(leaders.elution_group, minlength=size)
        mean_rt = np.bincount(leaders.elution_group, rt, size) / np.where(count, count, np.nan)
        settled = np.isin(searched.pair, leaders.labels.pair)
        return np.where(settled, np.nan, mean_rt[elution_group])
