"""The deep predictors, as the hooks offer them."""

from pathlib import Path
from typing import Self

import numpy as np

from diarena.api import (
    PROTON,
    Floats,
    Ints,
    Library,
    MobilityPredictor,
    Peptides,
    RtPredictor,
    SpectrumPredictor,
    ccs_per_mobility,
    log,
)

from .mobility_tuning import MobilityCorrection
from .phosphate_loss import predict_losses
from .rt_tuning import RtCorrection
from .spectrum_tuning import SpectrumCorrection
from .tokens import Tokens

WEIGHTS = Path(__file__).parent / "weights"
MIN_EXAMPLES = 50
MAX_SPECTRA = 4000  # more only take longer
TUNING_LENGTH = (5, 50)
RT_BLOCK = 125_000  # peptides whose hidden layers and terms are held at once


class DeepSpectra(SpectrumPredictor):
    """b and y ions of charge 1 and 2, from a convolutional network."""

    weights: Path | None = None
    """A file from the training script, in place of the built-in weights."""
    neutral_losses: bool = False
    """Also predict the ions with pS or pT that have lost H3PO4."""

    _correction: SpectrumCorrection | None = None

    def predict(self, peptides: Peptides, charge: Ints, threads: int = 1) -> Floats:
        from .inference import spectra

        return spectra(self._file, Tokens.of(peptides), charge, self._correction, threads)

    def phosphate_losses(self, peptides: Peptides, charge: Ints, intact: Floats) -> Floats | None:
        if not self.neutral_losses:
            return None
        return predict_losses(WEIGHTS / "losses.npz", peptides, charge, intact)

    def tuned(self, examples: Library, seed: int = 0) -> Self:
        from .inference import fit_spectra

        table = examples.precursors
        owner = np.repeat(np.arange(len(table)), table["sequence"].str.len() - 1)
        seen = np.bincount(owner, (self.observed(examples) > 0).sum(1), len(table))
        usable = table["sequence"].str.len().between(*TUNING_LENGTH) & (seen >= 2) & ~table["decoy"]
        rows = examples.ids[usable].sort_values(kind="stable").index.to_numpy()
        if len(rows) < MIN_EXAMPLES:
            log.warning(f"{len(rows)} spectra are too few to tune the spectrum predictor on.")
            return self
        sample = examples.take(np.random.default_rng(seed).permutation(rows)[:MAX_SPECTRA])
        peptides = Peptides.parse(sample.precursors["modified_sequence"], sample.modifications)
        charge = sample.precursors["charge"].to_numpy()
        new = self.model_copy()
        new._correction = fit_spectra(
            self._file, Tokens.of(peptides), charge, self.observed(sample)
        )
        return new

    @property
    def _file(self) -> Path:
        return self.weights or WEIGHTS / "spectra.npz"


class DeepRt(RtPredictor):
    """Retention times from a convolutional network; on the iRT scale until it is tuned."""

    weights: Path | None = None
    """A file from the training script, in place of the built-in weights."""

    _correction: RtCorrection | None = None

    def predict(self, peptides: Peptides, threads: int = 1) -> Floats:
        from .inference import retention

        result = np.empty(len(peptides), np.float32)
        for start in range(0, len(peptides), RT_BLOCK):
            block = peptides.take(rows := slice(start, start + RT_BLOCK))
            rt, hidden = retention(self._file, Tokens.of(block), threads)
            result[rows] = self._correction.apply(block, rt, hidden) if self._correction else rt
        return result

    def tuned(self, examples: Library, seed: int = 0) -> Self:
        from .inference import retention

        table = examples.precursors
        table = table[np.isfinite(table["rt"]) & ~table["decoy"]]
        observed = table.groupby("modified_sequence")["rt"].median()
        if observed.nunique() < MIN_EXAMPLES // 5 or len(observed) < MIN_EXAMPLES:
            log.warning(f"{len(observed)} peptides are too few to tune the RT predictor on.")
            return self
        peptides = Peptides.parse(observed.index.to_series(), examples.modifications)
        rt, hidden = retention(self._file, Tokens.of(peptides), 1)
        new = self.model_copy()
        new._correction = RtCorrection.fit(peptides, rt, hidden, observed.to_numpy(np.float64))
        return new

    @property
    def _file(self) -> Path:
        return self.weights or WEIGHTS / "rt.npz"


class DeepMobility(MobilityPredictor):
    """1/K0, from the collision cross section that a convolutional network predicts."""

    weights: Path | None = None
    """A file from the training script, in place of the built-in weights."""

    _correction: MobilityCorrection | None = None

    def predict(self, peptides: Peptides, charge: Ints, threads: int = 1) -> Floats:
        mobility = self._untuned(peptides, charge, threads)
        return self._correction.apply(peptides, charge, mobility) if self._correction else mobility

    def tuned(self, examples: Library, seed: int = 0) -> Self:
        table = examples.precursors
        table = table[np.isfinite(table["mobility"]) & ~table["decoy"]]
        if len(table) < MIN_EXAMPLES:
            log.warning(f"{len(table)} precursors are too few to tune the mobility predictor on.")
            return self
        peptides = Peptides.parse(table["modified_sequence"], examples.modifications)
        charge, observed = table["charge"].to_numpy(), table["mobility"].to_numpy(np.float64)
        new = self.model_copy()
        new._correction = MobilityCorrection.fit(
            peptides, charge, self._untuned(peptides, charge, 1), observed
        )
        return new

    def _untuned(self, peptides: Peptides, charge: Ints, threads: int) -> Floats:
        from .inference import cross_sections

        file, mass = self.weights or WEIGHTS / "mobility.npz", peptides.masses()
        # The training data have next to no phosphopeptides, so a phosphate acts by its mass alone.
        tokens = Tokens.of(peptides).without_phosphates()
        ccs = cross_sections(file, tokens, mass, charge, threads)
        return (ccs / ccs_per_mobility(mass / charge + PROTON, charge)).astype(np.float32)
