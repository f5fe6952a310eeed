"""DIANA's five scores, and two that its paper suggests. Probabilities are given as -log10 p.

Departure: with an RT window, the chains are estimated in and near it, not on the whole run. See
also `channels`, `validation` and `probability`.
"""

from typing import Literal

import numpy as np

from diarena.api import Batch, Bools, Floats, Peaks, Score, Scorer
from diarena_diana.grouping import Assays, GroupingOptions, assays_of
from diarena_diana.probability import log_ratio_probability
from diarena_diana.prominence import log_signal_to_noise, share_of_trace
from diarena_diana.validation import correlation_score, validated

_OF_THE_PAPER = (
    Score("fmrp"),
    Score("fcs"),
    Score("imrp", needs="ms1"),
    Score("ics", needs="ms1"),
    Score("rt_deviation", -1),
)
_OPTIONAL = {"intensity": share_of_trace, "signal_to_noise": log_signal_to_noise}


class RatioScores(GroupingOptions, Scorer):
    """Markov ratio probability and correlation of fragments and of isotopes, and RT deviation."""

    chain_points: Literal["peaks", "all"] = "peaks"
    """Estimate the Markov chains on the points inside any of the assay's peaks, or on all."""
    intensity: bool = False
    """Add a score: the peak's share of each fragment's whole trace."""
    signal_to_noise: bool = False
    """Add a score: the peak's height over each fragment's signal outside it."""

    @property
    def columns(self) -> tuple[Score, ...]:  # type: ignore[override]
        return (*_OF_THE_PAPER, *(Score(name) for name in _OPTIONAL if getattr(self, name)))

    def score(self, batch: Batch, peaks: Peaks) -> Floats:
        assays, rows = assays_of(batch, self), peaks.precursor
        background, origin = self._background(assays), assays.fragments.origin[rows]
        scores, validations = [], []
        for channels in (assays.fragments, assays.isotopes):
            checked = validated(channels, rows, peaks.start - origin, peaks.stop - origin, self)
            log_p = log_ratio_probability(channels, background, rows, checked, self.ratio_tolerance)
            scores += [-log_p / np.log(10), correlation_score(checked, channels.size[rows])]
            validations.append(checked)
        deviation = np.abs(batch.rt_at(peaks.apex, rows) - batch.predicted_rt[rows])
        scores.append(np.nan_to_num(deviation))
        for name, by_channel in _OPTIONAL.items():
            if getattr(self, name):
                values = by_channel(assays.fragments, rows, validations[0])
                scores.append(values.cumsum(axis=1)[:, -1] / assays.fragments.size[rows])
        return np.column_stack(scores).astype(np.float32)

    def _background(self, assays: Assays) -> Bools:
        """It depends on the traces alone, and not on which candidates are to be scored."""
        rows, _, width = assays.fragments.raw.shape
        if self.chain_points == "all":
            return np.arange(width) < assays.fragments.length[:, None]
        opened = np.zeros((rows, width + 1), np.int32)
        np.add.at(opened, (assays.rows, assays.start), np.int32(1))
        np.add.at(opened, (assays.rows, assays.stop), np.int32(-1))
        return np.cumsum(opened[:, :-1], axis=1) > 0
