"""A quantifier: how much signal each chosen peak has."""

import numpy as np

from diarena.api import Batch, Peaks, Quantifier, Quantities


class OldQuantification(Quantifier):
    """The area of the strongest library fragments between a peak's borders."""

    fragments: int = 6
    """How many to use. Fields are options: --set quantification.fragments=3"""

    def quantify(self, batch: Batch, peaks: Peaks) -> Quantities:
        rows, start, stop = peaks.precursor, peaks.start, peaks.stop
        mz = batch.precursors.fragment_mz[rows, : self.fragments]
        # [peaks, ions, points], with zeros beyond a peak's end and for a missing fragment
        fragments = batch.traces(mz, start, stop, rows=rows).intensity
        ms1 = batch.traces(
            batch.precursors.mz[rows, None], start, stop, rows=rows, level=1
        ).intensity

        traces = np.concatenate([fragments, ms1], axis=1).astype(np.float64)
        area = traces.sum(axis=2) * batch.spacing[rows, None]
        profile = traces[:, :-1].sum(axis=1, keepdims=True)
        norms = np.linalg.norm(traces, axis=2) * np.linalg.norm(profile, axis=2)
        quality = (traces * profile).sum(axis=2) / np.maximum(norms, 1e-30)
        return Quantities(
            quantity=area[:, :-1].sum(axis=1),
            start=start,
            stop=stop,
            fragment_raw=area[:, :-1],
            fragment_corrected=area[:, :-1],  # remove interference here
            fragment_quality=quality[:, :-1],
            ms1_area=area[:, -1],
            ms1_quality=quality[:, -1],
        )
