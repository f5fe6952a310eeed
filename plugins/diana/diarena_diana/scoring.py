"""DIANA's five scores. The two probabilities are given as -log10 p.

Departure: with an RT window, the chains are estimated in and near it, not on the whole run. See
also `channels`, `validation` and `probability`.
"""

from typing import ClassVar, Literal

import numpy as np

from diarena.api import Batch, Bools, Floats, Peaks, Score, Scorer
from diarena_diana.grouping import Assays, GroupingOptions, assays_of
from diarena_diana.probability import log_ratio_probability
from diarena_diana.validation import correlation_score, validated


class RatioScores(GroupingOptions, Scorer):
    """Markov ratio probability and correlation of fragments and of isotopes, and RT deviation."""

    columns: ClassVar[tuple[Score, ...]] = (
        Score("fmrp"),
        Score("fcs"),
        Score("imrp", needs="ms1"),
        Score("ics", needs="ms1"),
        Score("rt_deviation", -1),
    )

    chain_points: Literal["peaks", "all"] = "peaks"
    """Estimate the Markov chains on the points inside any of the assay's peaks, or on all."""

    def score(self, batch: Batch, peaks: Peaks) -> Floats:
        assays, rows = assays_of(batch, self), peaks.precursor
        background, origin = self._background(assays), assays.fragments.origin[rows]
        scores = []
        for channels in (assays.fragments, assays.isotopes):
            checked = validated(channels, rows, peaks.start - origin, peaks.stop - origin, self)
            log_p = log_ratio_probability(channels, background, rows, checked, self.ratio_tolerance)
            scores += [-log_p / np.log(10), correlation_score(checked, channels.size[rows])]
        deviation = np.abs(batch.rt_at(peaks.apex, rows) - batch.predicted_rt[rows])
        return np.column_stack([*scores, np.nan_to_num(deviation)]).astype(np.float32)

    def _background(self, assays: Assays) -> Bools:
        """It depends on the traces alone, and not on which candidates are to be scored."""
        rows, _, width = assays.fragments.raw.shape
        if self.chain_points == "all":
            return np.arange(width) < assays.fragments.length[:, None]
        opened = np.zeros((rows, width + 1), np.int32)
        np.add.at(opened, (assays.rows, assays.start), np.int32(1))
        np.add.at(opened, (assays.rows, assays.stop), np.int32(-1))
        return np.cumsum(opened[:, :-1], axis=1) > 0
