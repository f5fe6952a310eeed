"""What the learners see of the scores. Nothing here looks at a label.

The RBF kernel is approximated by its values at a few landmark peaks (the Nystroem method,
Williams and Seeger 2001), so that every model is a weighted sum of the same features.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from diarena.api import Floats

SCALER_ROWS = 20_000
NORMAL_DECILE_RANGE = 2.56  # from the first decile to the last, in standard deviations
FARTHEST = 1e30  # keeps float32 finite


@dataclass(frozen=True, eq=False)
class Scaler:
    """2 sign(z) log(1 + |z|) of robust z-scores: tails shrink, and each column keeps its order."""

    centre: Floats
    spread: Floats

    @classmethod
    def fit(cls, values: Floats) -> Self:
        sample = values[:: len(values) // SCALER_ROWS + 1].astype(np.float64)
        low, centre, high = np.quantile(sample, [0.1, 0.5, 0.9], axis=0)
        spread = np.where(high > low, (high - low) / NORMAL_DECILE_RANGE, sample.std(axis=0))
        spread = np.where(np.ptp(sample, axis=0) > 0, spread, 1.0)
        return cls(centre.astype(np.float32), spread.clip(1 / FARTHEST, FARTHEST).astype("f4"))

    def __call__(self, values: Floats) -> Floats:
        with np.errstate(over="ignore"):
            offset = (values.astype(np.float32, copy=False) - self.centre) / self.spread
        size = np.minimum(np.abs(offset), FARTHEST)
        size += 1
        np.log(size, out=size)
        size *= 2
        return np.copysign(size, offset, out=size)


@dataclass(frozen=True, eq=False)
class Kernel:
    """exp(-gamma |x - landmark|^2) for each landmark."""

    landmarks: Floats
    gamma: float

    @classmethod
    def around(cls, landmarks: Floats, gamma: float | None) -> Self:
        variance = float(landmarks.var(axis=0).sum())
        return cls(landmarks, gamma or 1 / max(variance, 1e-6))

    def __call__(self, scaled: Floats) -> Floats:
        exponent = scaled @ (2 * self.landmarks.T)
        exponent -= np.einsum("ij,ij->i", scaled, scaled)[:, None]
        exponent -= np.einsum("ij,ij->i", self.landmarks, self.landmarks)
        exponent *= self.gamma
        # The floor avoids subnormal numbers, which are slow to multiply.
        return np.exp(exponent.clip(-30, 0, out=exponent), out=exponent)

    def basis(self) -> Floats:
        """The matrix that takes kernel values to coordinates whose dot product is the kernel."""
        size, vectors = np.linalg.eigh(self(self.landmarks).astype(np.float64))
        kept = size > 1e-4 * size[-1]
        return vectors[:, kept] / np.sqrt(size[kept])


@dataclass(frozen=True, eq=False)
class Features:
    """The scaled columns, followed by the kernel values if there is a kernel."""

    scaler: Scaler
    kernel: Kernel | None = None

    @property
    def width(self) -> int:
        return len(self.scaler.centre) + (len(self.kernel.landmarks) if self.kernel else 0)

    def __call__(self, values: Floats) -> Floats:
        scaled = self.scaler(values)
        return np.hstack([scaled, self.kernel(scaled)]) if self.kernel else scaled


def blocks(rows: int) -> list[slice]:
    """Slices whose features fit the processor's cache."""
    return [slice(start, start + 1024) for start in range(0, rows, 1024)]
