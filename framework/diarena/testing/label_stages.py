"""Inputs and checks for the stages that make decoys, or know which precursors are decoys."""

from dataclasses import replace

import numpy as np

from diarena.data import calibration
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Library
from diarena.data.peaks import Labels
from diarena.run.search import calibrate
from diarena.run.searcher import Searcher, by_main_score
from diarena.stages import checks
from diarena.stages.batch import ChosenPeaks
from diarena.stages.checks import require
from diarena.statistics import decoy_q_values
from diarena.study.library_free.prediction import predict_library
from diarena.testing import examples
from diarena.testing.subject import (
    BATCH_FAULT,
    Arguments,
    Subject,
    require_blind,
    require_honest,
    require_sensitive,
    same,
)

_AS_LIKELY = 0.93  # intensities that are carried over by rank fit a little worse than a decoy's own


class Decoys(Subject):
    def call(self, targets: Library) -> tuple[Library, Ints]:
        decoys, partner = self.recipe.decoys.generate(targets, 0)
        checks.check_decoys(targets, decoys, partner)
        return decoys, partner

    def usual(self) -> Arguments:
        return (examples.sample().library,)

    def single(self) -> list[Arguments]:
        return [(examples.sample().library.take(slice(1)),)]

    def known_answer(self) -> None:
        targets = examples.sample().library
        decoys, partner = self.call(targets)
        require(len(decoys), "it made no decoys. Make about one for each target.")
        own, theirs = (
            (ions.intensity, ions.series, ions.number)
            for ions in (decoys.fragments, targets.take(partner).fragments)
        )
        require(
            same(own, theirs) or self._follow_predictions(targets),
            "keep each intensity on its target's ion type and number, or move it to an ion that "
            "is as likely for the decoy's own sequence.",
        )
        peptides = examples.peptides_of(targets)
        if (whole := self.recipe.decoys.rearrange(peptides, 0)) is not None:
            checks.check_rearranged(peptides, whole)
            unchanged = (whole.sequences() == peptides.sequences()).mean()
            require(unchanged < 0.5, "rearrange returns the targets. Change the residues' order.")
            rows = np.arange(7, 90)
            part = self.recipe.decoys.rearrange(peptides.take(rows), 0)
            require(same(part, whole.take(rows)), f"in rearrange, {BATCH_FAULT}")

    def _follow_predictions(self, example: Library) -> bool:
        """Whether a predicted library's decoys resemble their predictions as its targets do."""
        predictor = self.recipe.spectrum_prediction
        targets = predict_library(example.precursors[:200], example.modifications, predictor, None)

        def cosine(library: Library) -> float:
            charge = library.precursors["charge"].to_numpy(copy=True)
            listed = np.sqrt(predictor.observed(library)).ravel()
            predicted = np.sqrt(predictor.predict(examples.peptides_of(library), charge)).ravel()
            return listed @ predicted / np.linalg.norm(listed) / np.linalg.norm(predicted)

        return cosine(self.call(targets)[0]) > _AS_LIKELY * cosine(targets)

    def entrapment(self) -> None:
        example = examples.sample(1500, present=0.3)
        searcher = self.searcher(example)
        found = searcher.candidates(searcher.rows, examples.CALIBRATION, "")
        chosen = searcher.choose(found, by_main_score)
        decoy = searcher.space.decoy[chosen.row]
        is_true = ~decoy & (example.amount[searcher.space.library.pairs[chosen.row]] > 0)
        q_value = decoy_q_values(chosen.score, decoy, searcher.decoy_ratio(searcher.rows))
        require_honest(q_value, decoy, is_true)
        require_sensitive(q_value, decoy, is_true)


class Calibration(Subject):
    def call(self, example: examples.Sample) -> calibration.Calibration:
        return calibrate(self.searcher(example))

    def usual(self) -> Arguments:
        return (examples.sample(),)

    def single(self) -> list[Arguments]:
        return [(examples.sample(60, 6, False),)]

    def all_zero(self) -> list[Arguments]:
        return [(examples.silent(examples.sample()),), (examples.sample(present=0),)]

    def known_answer(self) -> None:
        example, mz = examples.sample(), np.array([700.0])
        found = self.call(example)
        off = abs(found.ms2_mass.ppm(mz, 1.0) - examples.PPM_OFFSET) * mz * 1e-6
        require(off < found.ms2_tolerance.at(mz), "the ions lie outside its tolerance. Widen it.")
        if found.rt_map:
            minutes = found.rt_map.to_minutes(example.library.precursors["rt"].to_numpy())
            require(
                np.median(np.abs(minutes - example.rt)) < 3 * examples.CYCLE,
                "the RT map misses the run's peptides. Map library RT to minutes.",
            )


class Conflicts(Subject):
    def call(self, chosen: ChosenPeaks) -> Bools:
        keep = self.recipe.conflicts.resolve(chosen)
        return checks.shaped(keep, (len(chosen),), "the answer", np.bool_)

    def _chosen(self, example: examples.Sample) -> ChosenPeaks:
        return _best_peaks(self.searcher(example))

    def usual(self) -> Arguments:
        return (self._chosen(examples.sample()),)

    def single(self) -> list[Arguments]:
        short = self._chosen(examples.sample(60, 6, False))
        return [(short,), (short.take(slice(1)),)]

    def known_answer(self) -> None:
        (chosen,) = self.usual()
        kept = self.call(chosen)[~chosen.labels.decoy].mean()
        require(kept > 0.8, "it removes peaks that share nothing. Return True for those that stay.")

    def entrapment(self) -> None:
        """The same peaks under opposite labels, with so many decoys that all are plausible."""
        (chosen,) = self.usual()
        even = np.arange(len(chosen)) % 2 == 0
        first, second = (
            self.call(replace(chosen, labels=replace(chosen.labels, decoy=half), decoy_ratio=100.0))
            for half in (even, ~even)
        )
        require(
            np.where(even, first, second).sum() >= np.where(even, second, first).sum(),
            "it removes decoys more readily than targets. Treat both alike.",
        )


class PeakTranslation(Subject):
    may_return_nan = True

    def call(self, chosen: ChosenPeaks, searched: Labels, elution_group: Ints) -> Floats:
        minutes = self.recipe.peak_translation.translate(chosen, searched, elution_group)
        return checks.shaped(minutes, (len(searched),), "the minutes", np.float64)

    def _arguments(self, example: examples.Sample) -> Arguments:
        """Neighbours in time stand for the two charge states of a peptide."""
        group = (example.rt.argsort().argsort() // 2).astype(str)
        table = example.library.precursors.assign(elution_group=group)
        searcher = self.searcher(
            replace(example, library=replace(example.library, precursors=table))
        )
        rows = searcher.rows
        return _best_peaks(searcher), searcher.labels(rows), searcher.space.elution_group[rows]

    def usual(self) -> Arguments:
        return self._arguments(examples.sample())

    def single(self) -> list[Arguments]:
        chosen, *rest = self._arguments(examples.sample(60, 6, False))
        return [(chosen, *rest), (chosen.take(slice(1)), *rest)]

    def known_answer(self) -> None:
        example = examples.sample()
        chosen, searched, group = self._arguments(example)
        minutes = self.call(chosen, searched, group)[~searched.decoy]
        off = np.abs(minutes - example.rt[searched.precursor[~searched.decoy]])
        require(
            np.isnan(off).all() or np.nanmedian(off) < examples.CALIBRATION.peak_width,
            "its times miss those at which the groups elute. Give minutes, in the searched order.",
        )

    def entrapment(self) -> None:
        example = examples.sample(1500, present=0.3)
        chosen, searched, group = self._arguments(example)
        present = np.isin(searched.precursor, np.flatnonzero(example.amount))
        absent = ~np.isin(searched.pair, searched.pair[present])
        minutes = np.nan_to_num(self.call(chosen, searched, group), nan=-1)
        remedy = "Search a decoy again whenever and wherever a target would be."
        require_blind(minutes[absent], searched.decoy[absent], "its choice of times", remedy)


def _best_peaks(searcher: Searcher) -> ChosenPeaks:
    found = searcher.candidates(searcher.rows, examples.CALIBRATION, "")
    best = searcher.choose(found, by_main_score)
    return searcher.chosen_peaks(best, examples.CALIBRATION, searcher.rows)
