"""How far a peak stands out of its traces, as [peaks, channels]; 0 for a channel without signal.

The paper's discussion suggests such scores, after OpenSWATH's, and gives no formulas.
"""

import numpy as np

from diarena.api import Floats, Ints
from diarena_diana.channels import Channels
from diarena_diana.validation import Validated


def share_of_trace(channels: Channels, rows: Ints, peaks: Validated) -> Floats:
    """The corrected area over the sum of the whole trace."""
    total = _totals(channels)[rows]
    return peaks.corrected_area / np.where(total > 0, total, np.inf)


def log_signal_to_noise(channels: Channels, rows: Ints, peaks: Validated) -> Floats:
    """ln(1 + the mean corrected height / noise).

    Noise is the mean outside the peak, since the median of a centroided trace is mostly 0, plus
    one count.
    """
    inside = np.maximum(peaks.stop - peaks.start, 1)[:, None]
    outside = np.maximum(channels.length[rows, None] - inside, 1)
    noise = (_totals(channels)[rows] - peaks.raw_area).clip(0) / outside + channels.unit[rows, None]
    return np.log1p(peaks.corrected_area / inside / np.where(noise > 0, noise, np.inf))


def _totals(channels: Channels) -> Floats:
    return channels.raw.sum(axis=2, dtype=np.float64)
