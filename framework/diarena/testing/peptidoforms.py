"""Inputs and checks for the stage that tells the forms of a peptide apart."""

from dataclasses import replace

import numpy as np

from diarena.data.arrays import Bools, Floats
from diarena.data.peaks import Peaks
from diarena.run.neutral import NoPeptidoforms
from diarena.run.peptidoforms import checked_probabilities, forms_of
from diarena.stages.checks import require
from diarena.stages.peptidoforms import Peptidoforms
from diarena.testing import examples
from diarena.testing.subject import Arguments, Subject


class Localisation(Subject):
    def call(self, forms: Peptidoforms) -> Floats:
        return checked_probabilities(self.recipe.peptidoforms, forms)

    def _forms(
        self, example: examples.Sample, count: int | None = None
    ) -> tuple[Peptidoforms, Bools]:
        """The present peptides, and which forms are true. The library misplaces every other one."""
        library = example.library
        true, wrong = library.precursors["modified_sequence"], examples.phosphorylated
        misplaced = true.mask(true.index % 2 == 1, wrong(library.precursors["sequence"], 1))
        library = replace(
            library, precursors=library.precursors.assign(modified_sequence=misplaced)
        )
        ions = library.fragments
        mz = examples.peptides_of(library).fragment_mz(
            library.owner, ions.series, ions.number, 1, 0.0
        )
        library = replace(library, fragments=replace(ions, mz=mz.astype(ions.mz.dtype)))
        searcher = self.searcher(example, library)
        rows = searcher.rows[example.amount[searcher.rows] > 0][:count]
        batch = searcher.batch(rows, examples.CALIBRATION)
        apex = np.rint(example.rt[rows] / examples.CYCLE).clip(0, batch.points - 1)
        peaks = Peaks.build(np.arange(len(rows)), apex, apex, apex + 1, np.ones(len(rows)))
        forms = Peptidoforms(batch, peaks, np.zeros(len(rows)), *forms_of(searcher.space, rows))
        return forms, forms.peptides.modified_sequences().isin(true).to_numpy()

    def usual(self) -> Arguments:
        return self._forms(examples.sample(phospho=True))[:1]

    def single(self) -> list[Arguments]:
        return [self._forms(examples.sample(60, 6, False, phospho=True), 1)[:1]]

    def all_zero(self) -> list[Arguments]:
        return [self._forms(examples.silent(examples.sample(60, phospho=True)))[:1]]

    def known_answer(self) -> None:
        forms, is_true = self._forms(examples.sample(phospho=True))
        probability = self.call(forms)
        sure = probability > 0.9
        claimed = (1 - probability[sure]).sum()
        require(
            (sure & ~is_true).sum() <= claimed + 3 * np.sqrt(claimed + 1),
            "it is sure of forms that are not there. The library's form may be the wrong one.",
        )
        require(
            isinstance(self.recipe.peptidoforms, NoPeptidoforms)
            or np.median(probability[is_true]) > 0.75,
            "it does not find clear sites. Use the ions that tell the forms apart.",
        )
