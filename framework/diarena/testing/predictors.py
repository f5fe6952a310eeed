"""Inputs and checks for the predictors of spectra, retention times and mobility."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Floats, Ints
from diarena.stages import checks
from diarena.stages.checks import require
from diarena.testing import examples
from diarena.testing.subject import BATCH_FAULT, Arguments, Subject, require_blind, same

# The shortest and a long peptide, modifications of each kind, and a rare residue.
_ODD = ("GGGGK", "ACDEFGHILMNPQSTVWY" * 2 + "R", "(UniMod:1)AC(UniMod:4)DM(UniMod:35)EK", "AUDEFGK")


class _Prediction(Subject):
    @abstractmethod
    def per_peptide(self, peptides: Peptides, threads: int = 1) -> Floats:
        """A row for each of some peptides of one length, free of any arbitrary scale."""

    @abstractmethod
    def usable(self, peptides: Peptides) -> Floats:
        """How much of each peptide's prediction a search can use."""

    def usual(self) -> Arguments:
        return (examples.peptides_of(examples.sample(100, 1).library),)

    def single(self) -> list[Arguments]:
        return [(Peptides.parse(pd.Series([sequence], dtype="str")),) for sequence in _ODD]

    def any_batch_size(self) -> None:
        (peptides,) = self.usual()
        whole = self.per_peptide(peptides)
        for rows in (np.arange(1), np.arange(7, 30)):
            require(same(self.per_peptide(peptides.take(rows)), whole[rows], 1e-3), BATCH_FAULT)

    def any_number_of_threads(self) -> None:
        one, two = (self.per_peptide(self.usual()[0], threads) for threads in (1, 2))
        require(same(one, two), "the result depends on `threads`. Cut the work in the same places.")

    def entrapment(self) -> None:
        library = examples.with_reversed_decoys(examples.sample(600, 1, tryptic=True).library)
        require_blind(
            self.usable(examples.peptides_of(library)),
            library.precursors["decoy"].to_numpy(),
            "what it predicts",
            "Predict a reversed peptide as fully as a natural one.",
        )

    def tuned(self, predictor: Any, library: Any) -> Any:
        before = self.call(*self.usual())
        tuned = predictor.tuned(library, 0)
        require(hasattr(tuned, "predict"), "tuned must return a predictor.")
        require(same(before, self.call(*self.usual())), "tuning changed it. Return a new one.")
        return tuned


class SpectrumPrediction(_Prediction):
    def call(self, peptides: Peptides, threads: int = 1, predictor: Any = None) -> Floats:
        charge: Ints = np.full(len(peptides), 2, np.int8)
        predictor = predictor or self.recipe.spectrum_prediction
        found = predictor.predict(peptides, charge, threads)
        found = checks.finite(found, (len(peptides.residues) - len(peptides), 4), "the intensities")
        require((found >= 0).all(), "intensities must not be negative.")
        if (lost := predictor.phosphate_losses(peptides, charge, found)) is not None:
            lost = checks.finite(lost, found.shape, "the intensities of losses")
            require((lost >= 0).all(), "the intensities of losses must not be negative.")
        return found

    def per_peptide(self, peptides: Peptides, threads: int = 1) -> Floats:
        spectra = self.call(peptides, threads).reshape(len(peptides), -1)
        return spectra / np.maximum(spectra.max(axis=1, keepdims=True), 1e-30)

    def usable(self, peptides: Peptides) -> Floats:
        return np.minimum(np.count_nonzero(self.per_peptide(peptides), axis=1), 6)

    def known_answer(self) -> None:
        """Doubly charged tryptic peptides give mostly y+, as all examples for tuning do."""
        predictor, (peptides,) = self.recipe.spectrum_prediction, self.usual()
        for own in (predictor, self.tuned(predictor, examples.sample(200, 1).library)):
            totals = self.call(peptides, 1, own).sum(axis=0)
            require(
                totals[2] > max(totals[1], totals[3]) and totals[2] >= totals[0],
                "y+ ions must be the strongest of tryptic peptides with two charges. The columns "
                "are b+, b++, y+ and y++.",
            )


class RtPrediction(_Prediction):
    may_return_nan = True

    def call(self, peptides: Peptides, threads: int = 1, predictor: Any = None) -> Floats:
        rt = (predictor or self.recipe.rt_prediction).predict(peptides, threads)
        rt = checks.shaped(rt, (len(peptides),), "the retention times", np.float64)
        require(not np.isinf(rt).any(), "retention times must be finite, or NaN if unknown.")
        return rt

    def per_peptide(self, peptides: Peptides, threads: int = 1) -> Floats:
        return self.call(peptides, threads)

    def usable(self, peptides: Peptides) -> Floats:
        return np.isfinite(self.call(peptides)).astype(float)

    def known_answer(self) -> None:
        """On a reversed-phase column, hydrophobic peptides elute late."""
        library = examples.sample(400, 1).library
        sequences = library.precursors["sequence"].str
        rt = (10.0 * sequences.count("[FLW]") + 5 * sequences.count("[MVY]")).to_numpy(np.float32)
        library = replace(library, precursors=library.precursors.assign(rt=rt))
        tuned = self.tuned(self.recipe.rt_prediction, library.take(slice(300)))
        held_out = self.call(examples.peptides_of(library.take(slice(300, None))), 1, tuned)
        require(
            pd.Series(held_out).corr(pd.Series(rt[300:]), method="spearman") > 0.5,
            "even after tuning, hydrophobic peptides do not elute later. Check the sign and order.",
        )


class MobilityPrediction(_Prediction):
    may_return_nan = True

    def call(
        self, peptides: Peptides, threads: int = 1, predictor: Any = None, charge: int = 2
    ) -> Floats:
        charges: Ints = np.full(len(peptides), charge, np.int8)
        found = (predictor or self.recipe.mobility_prediction).predict(peptides, charges, threads)
        return checks.checked_mobility(found, len(peptides), "the mobilities")

    def per_peptide(self, peptides: Peptides, threads: int = 1) -> Floats:
        return self.call(peptides, threads)

    def usable(self, peptides: Peptides) -> Floats:
        return np.isfinite(self.call(peptides)).astype(float)

    def known_answer(self) -> None:
        """1/K0 rises with the size of an ion, and falls with its charge."""
        peptides = Peptides.parse(
            pd.Series(["LVNELTEFAK", "DAFLGSFLYEYSRHPEYAVSVLLR"], dtype="str")
        )
        tuned = self.tuned(self.recipe.mobility_prediction, examples.sample(mobility=True).library)
        for own in (self.recipe.mobility_prediction, tuned):
            (small, large), triply = self.call(peptides, 1, own), self.call(peptides, 1, own, 3)[1]
            require(
                not (small < 0.7 or small > 1.15 or large <= small or triply >= large),
                "give 1/K0: about 0.9 for a doubly charged ion of m/z 580, more for a larger one, "
                "and less with more charges. Divide a cross section by ccs_per_mobility.",
            )
