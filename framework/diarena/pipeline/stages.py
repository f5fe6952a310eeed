"""The contract of each stage.

Extraction, peak detection, scoring and quantification run on several threads at once and see no
labels. Their result for a precursor must not depend on the others in its batch. Whatever is
random takes the `seed` that it is given.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, TypeAlias

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.quantities import CombinedQuantities, Measurements, Quantities
from diarena.data.scores import Score, Scores
from diarena.implementation import Implementation

if TYPE_CHECKING:
    from diarena.chemistry.peptides import Peptides
    from diarena.data.calibration import Calibration
    from diarena.data.chromatograms import Request
    from diarena.data.library import Library
    from diarena.data.peaks import Labels, Peaks
    from diarena.data.scores import ErrorRates
    from diarena.data.window import Window
    from diarena.pipeline.batch import Batch, ChosenPeaks
    from diarena.pipeline.trials import Trials

Model: TypeAlias = Callable[[Scores, Ints], Floats]
"""(scores, Labels.peptide) -> one finite score per row, higher is better. It is thread-safe."""


class DecoyGenerator(Implementation):
    file: Path | None = None
    """A library whose precursors are all to be used as the decoys."""

    @abstractmethod
    def generate(self, targets: Library, seed: int) -> tuple[Library, Ints]:
        """Decoys, and for each the row of the target that it was made from.

        A decoy has its own sequence and fragment m/z, and keeps each intensity on the same ion
        type and number. The framework sets `decoy` and `partner`, and removes collisions.
        """

    def rearrange(self, peptides: Peptides, seed: int) -> Peptides | None:
        """For a library-free search: each peptide's decoy, with the same residues in another order.

        Its spectrum and RT are then predicted as a target's are. It depends on its own peptide
        alone. With None, the default, `generate` serves digests too.
        """
        return None


class Calibrator(Implementation):
    @abstractmethod
    def calibrate(self, trials: Trials) -> Calibration:
        """Find a run's settings by trial searches. With few hits, warn and fall back."""


class Extractor(Implementation):
    @abstractmethod
    def extract(self, window: Window, request: Request) -> tuple[Floats, Floats | None]:
        """Intensities [n, ions, width] as float32, and the observed m/z if they are asked for.

        Both are 0 without signal, for an ion of m/z 0, and beyond a row's length. The framework
        merges staggered windows and puts MS1 traces on the time axis of the fragments.
        """


class PeakDetector(Implementation):
    @abstractmethod
    def detect(self, batch: Batch) -> Peaks:
        """Candidates, with each apex inside its precursor's span batch.first:batch.stop."""


class Scorer(Implementation):
    columns: ClassVar[tuple[Score, ...]]
    """What `score` returns; the first is the main score."""

    @abstractmethod
    def score(self, batch: Batch, peaks: Peaks) -> Floats:
        """Finite values [peaks, columns], for the candidates of any detector."""


class Classifier(Implementation):
    @abstractmethod
    def select(self, scores: Scores, labels: Labels, seed: int) -> Model:
        """Learn, from all candidates of a sample of the precursors, how to rank candidates.

        Each precursor of the library then keeps the peak that the model scores highest.
        """

    def rescore(self, scores: Scores, labels: Labels, score: Floats, seed: int) -> Floats:
        """The final score of the chosen peaks, from the model's `score`; -inf rejects one."""
        return score


class ConflictResolver(Implementation):
    @abstractmethod
    def resolve(self, chosen: ChosenPeaks) -> Bools:
        """Which peaks keep their signal. The others are rejected."""


class FdrEstimator(Implementation):
    @abstractmethod
    def estimate(self, score: Floats, decoy: Bools, decoy_ratio: float) -> ErrorRates:
        """Error rates of each precursor's one peak. A rejected peak has -inf, and gets q = 1.

        `decoy_ratio` counts the decoys searched per target, with or without a peak.
        """


class Quantifier(Implementation):
    @abstractmethod
    def quantify(self, batch: Batch, peaks: Peaks) -> Quantities:
        """Quantities of the chosen peaks of any detector."""

    def combine(self, measured: Measurements) -> CombinedQuantities:
        """Final quantities, now that all runs are known. By default each run's own."""
        used = ~np.isnan(measured.fragment_corrected)
        return CombinedQuantities(
            measured.quantity, measured.quality_of(used), np.full(len(measured), np.nan), used
        )


STAGES: dict[str, type[Implementation]] = {
    "decoys": DecoyGenerator,
    "calibration": Calibrator,
    "extraction": Extractor,
    "peak_detection": PeakDetector,
    "scoring": Scorer,
    "classification": Classifier,
    "conflicts": ConflictResolver,
    "fdr": FdrEstimator,
    "quantification": Quantifier,
}
