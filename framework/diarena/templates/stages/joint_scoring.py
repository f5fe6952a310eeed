"""A joint scorer: numbers that judge a peak by the other peaks of its run."""

import numpy as np

from diarena.api import Floats, JointScorer, RunPeaks, Score


class Example(JointScorer):
    """A peak's RT error, less the error that good peaks around it share."""

    columns = (Score("local_rt_error", direction=-1),)

    neighbours: int = 31
    """Good peaks in each local median. Fields are options: --set joint_scoring.neighbours=21"""

    def score(self, chosen: RunPeaks) -> dict[str, Floats]:
        rt = chosen.batch.rt_at(chosen.peaks.apex)
        error = np.nan_to_num(rt - chosen.batch.predicted_rt)
        # There are no labels here, so the best tenth stands for the true peaks.
        good = np.flatnonzero(chosen.score >= np.quantile(chosen.score, 0.9))
        groups = np.array_split(good[np.argsort(rt[good])], max(len(good) // self.neighbours, 1))
        times, drift = ([np.median(values[rows]) for rows in groups] for values in (rt, error))
        return {"local_rt_error": np.abs(error - np.interp(rt, times, drift))}
