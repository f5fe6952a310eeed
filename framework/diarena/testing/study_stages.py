"""Inputs and checks for the stages that decide what a pass searches: screens and refinements."""

import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from diarena.data.arrays import Bools, Floats
from diarena.data.library import Library
from diarena.data.priors import Priors
from diarena.data.run import Run
from diarena.formats.runs.fast_form import SUFFIX, write_run
from diarena.recipe.recipe import Recipe
from diarena.run.run_result import RunResult
from diarena.run.search import search_run
from diarena.run.search_space import SearchSpace
from diarena.run.searcher import Searcher
from diarena.stages import checks
from diarena.stages.checks import require
from diarena.stages.refinement import gives_priors
from diarena.store.folder import writing
from diarena.study.decoys import with_new_decoys
from diarena.study.executors import executor_for
from diarena.study.library_free.screening import DigestSlice
from diarena.study.run_loader import RunLoader
from diarena.study.search_pass import SearchPass
from diarena.study.study import Study
from diarena.study.transferring import priors_by_run, transfer_runs
from diarena.testing import examples
from diarena.testing.blindness import Unlabelled
from diarena.testing.subject import Arguments, Subject, require_honest, require_sensitive

# The quickest stages that still learn, as a refinement's checks search twice.
_QUICK = {"classification.networks": 0, "spectrum_prediction": "diann", "rt_prediction": "diann"}


class Screening(Unlabelled):
    def call(self, run: Run, slices: list[DigestSlice]) -> Floats:
        parts = list(self.recipe.screen.evidence(run, iter(slices)))
        require(len(parts) == len(slices), "give one array for each slice.")
        pairs = zip(parts, slices, strict=True)
        return np.concatenate([checks.checked_final_score(own, len(s.mz)) for own, s in pairs])

    def _slice(self, searcher: Searcher) -> DigestSlice:
        library, rows = searcher.space.library, searcher.rows
        search = (searcher, examples.CALIBRATION) if self.recipe.screen.needs_spectra else None
        mz, charge = (library.precursors[name].to_numpy()[rows] for name in ("mz", "charge"))
        return DigestSlice(mz, charge, library, rows, search)

    def _arguments(self, example: examples.Sample, *parts: slice) -> Arguments:
        libraries = (examples.with_reversed_decoys(example.library.take(part)) for part in parts)
        return example.run, [self._slice(self.searcher(example, own)) for own in libraries]

    def usual(self) -> Arguments:
        return self._arguments(examples.sample(), slice(50), slice(50, None))

    def single(self) -> list[Arguments]:
        return [self._arguments(examples.sample(60, 6, False), slice(1))]

    def all_zero(self) -> list[Arguments]:
        return [self._arguments(examples.silent(examples.sample(60)), slice(None))]

    def known_answer(self) -> None:
        example = examples.sample()
        searcher = self.searcher(example, examples.with_reversed_decoys(example.library))
        (evidence,) = self.values(searcher, example).values()
        present = np.isin(searcher.rows, np.flatnonzero(example.amount))
        rivals = np.sort(evidence[~present])
        require(
            (evidence[present] > rivals[len(rivals) * 3 // 4]).mean() > 0.7,
            "it would drop many clear hits. Give higher values for more evidence, in the slice's "
            "order.",
        )

    def values(self, searcher: Searcher, example: examples.Sample) -> dict[str, Floats]:
        return {"its evidence": self.call(example.run, [self._slice(searcher)])}


class Refining(Subject):
    """A real first pass over a noisy run, in which many absent precursors find some peak.

    A refinement that gives priors also gets a second run, which holds twice as many precursors.
    """

    def call(self, done: SearchPass) -> Library | list[Priors | None]:
        refinement = self.recipe.refinement[0]
        if gives_priors(refinement):
            label = self.recipe.names["refinement"][0]
            return [priors for _, priors in priors_by_run(done, label, refinement)]
        return checks.checked_refinement(done.library, refinement.refine(done))

    @cached_property
    def _example(self) -> examples.Sample:
        return examples.sample(1000, 60, present=0.15, noise=5000)

    @cached_property
    def _quick(self) -> Recipe:
        return Recipe.load(self.recipe, _QUICK)

    def _searched(self, library: Library, run: Run) -> RunResult:
        space = SearchSpace(library, self.recipe.seed)
        return search_run(space, run, self._quick, 1)

    def _first_pass(self, example: examples.Sample) -> SearchPass:
        enter, recipe = self.resources.enter_context, self._quick
        folder = Path(enter(TemporaryDirectory()))
        runs = {"example": example.run}
        if gives_priors(recipe.refinement[0]) and example is self._example:
            runs["richer"] = examples.sample(1000, 60, present=0.3, noise=4000).run
        paths, stored = ({n: folder / (n + end) for n in runs} for end in (SUFFIX, ".parquet"))
        # As from a digest, since some refinements leave measured precursors alone.
        table = example.library.precursors.assign(predicted=True)
        library = with_new_decoys(replace(example.library, precursors=table), recipe)
        for name, run in runs.items():
            write_run(paths[name], run, recipe.input, [])
            result = replace(self._searched(library, run), name=name)
            result.with_path(paths[name]).save(stored[name])
        out, executor = enter(writing(folder / "out")), enter(executor_for(None))
        study = Study(paths, out, executor, RunLoader(recipe.input, 1))
        return SearchPass(library, recipe, 1, study, stored)

    @cached_property
    def _done(self) -> SearchPass:
        return self._first_pass(self._example)

    def usual(self) -> Arguments:
        return (replace(self._done, library=copy.deepcopy(self._done.library)),)

    def all_zero(self) -> list[Arguments]:
        return [(self._first_pass(examples.silent(examples.sample(60))),)]

    @cached_property
    def _second_pass(self) -> tuple[Floats, Bools, Bools]:
        """Of each precursor of the refined library: its q-value, and if it is a decoy, or true."""
        example, (done,) = self._example, self.usual()
        if isinstance(library := self.call(done), Library):
            peaks = self._searched(library, example.run).peaks
        else:
            chosen = self.recipe.names["refinement"][0], self.recipe.refinement[0]
            files = transfer_runs(done._study, done, *chosen)
            library, peaks = done.library, RunResult.load(files["example"]).peaks
        q_value = np.ones(len(library))
        q_value[peaks["precursor"].to_numpy()] = peaks["q_value"].to_numpy()
        decoy = library.precursors["decoy"].to_numpy()
        is_true = library.ids.isin(example.library.ids[example.amount > 0]).to_numpy() & ~decoy
        return q_value, decoy, is_true

    def known_answer(self) -> None:
        q_value, decoy, _ = self._second_pass
        require_sensitive(q_value, decoy, self._example.amount > 0)

    def entrapment(self) -> None:
        # The list is short: the high level has errors enough to count, and the low one shows
        # false targets that a refinement has moved to the top.
        for level in (0.02, 0.1):
            require_honest(*self._second_pass, level=level)
