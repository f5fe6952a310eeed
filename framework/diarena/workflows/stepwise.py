"""One run, a stage at a time: for a notebook."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from diarena.data.arrays import Bools, Floats
from diarena.data.calibration import Calibration
from diarena.data.library import Library
from diarena.data.run import ChromatogramRun, Run
from diarena.data.scores import ErrorRates
from diarena.errors import InputError, suggestion
from diarena.experiment.proteins.index import read_database
from diarena.experiment.tables import write_tables
from diarena.formats.file_names import fitted
from diarena.log import collected_warnings
from diarena.recipe.recipe import STAGES, Overrides, Recipe, parse_overrides
from diarena.recipe.stamps import hash_of, input_hash
from diarena.run import search as run_search
from diarena.run.clock import Clock
from diarena.run.error_rates import error_rates
from diarena.run.inputs import read_library, read_run
from diarena.run.run_result import RunResult
from diarena.run.search_space import SearchSpace
from diarena.run.searcher import Candidates, Searcher
from diarena.store.folder import writing
from diarena.store.result import Result
from diarena.study.decoys import check_generator, with_decoys
from diarena.study.executors import threads_for
from diarena.threads import using_threads
from diarena.workflows import stage_tables
from diarena.workflows.publishing import publish
from diarena.workflows.search import File, as_paths

# What is kept, in order, and the keys of a recipe that each step is the first to depend on.
_STEPS = {
    "_run": ("input",),
    "_library": ("library", "decoys", "search"),
    "_space": (),
    "_calibration": ("calibration",),
    "_detected": ("extraction", "peak_detection"),
    "_scored": ("scoring",),
    "_chosen": ("classification", "peak_translation"),
    "_jointly_scored": ("joint_scoring",),
    "_kept": ("conflicts",),
    "_score": (),
    "_rates": ("fdr",),
    "_result": ("peptidoforms", "quantification"),
}


class StepwiseSearch:
    """One run against a library. Each stage runs when it is first needed, and is then kept.

    Unlike `search`, it holds all candidates with their scores in memory.

    Parameters
    ----------
    run
        A DIA run.
    library
        A spectral library.
    recipe
        A recipe, its name or its file. By default `hybrid`.
    overrides
        Changes to the recipe, as for `--set` and `Recipe.load`.
    threads
        The number of threads. By default all cores.
    """

    def __init__(
        self,
        run: File,
        *,
        library: File,
        recipe: Recipe | File | None = None,
        overrides: Overrides = (),
        threads: int | None = None,
    ) -> None:
        self._run_file, self._library_file = Path(run), Path(library)
        self._recipe, self._threads = (
            _stepwise(Recipe.load(recipe, overrides)),
            threads_for(threads),
        )
        self._holds_calibration = False
        self._warnings: list[str] = []

    def after(self, stage: str, *, precursors: Iterable[str] | None = None) -> pd.DataFrame:
        """Run the search up to a stage, and show what that gives.

        Parameters
        ----------
        stage
            Its name, such as "peak_detection".
        precursors
            The ids of the precursors to show. By default all.

        Returns
        -------
        pd.DataFrame
            The stage's output as a table.
        """
        if stage not in STAGES:
            raise InputError(f"There is no stage '{stage}'. " + suggestion(stage, STAGES))
        with using_threads(self._threads), collected_warnings() as warnings:
            table = self._table(stage, stage_tables.rows_of(self._library, precursors))
        self._warnings = [*self._warnings, *warnings]
        return table

    def changed(self, overrides: Overrides) -> Self:
        """Try other stages or options. This search stays as it is.

        Parameters
        ----------
        overrides
            Changes to the recipe, as for `--set` and `Recipe.load`.

        Returns
        -------
        StepwiseSearch
            A search that shares the stages before the first change. So a calibration that has run
            is kept, though `search` would make it with the new stages.
        """
        new, overrides = copy.copy(self), parse_overrides(overrides)
        new._recipe = _stepwise(Recipe.load(self._recipe, overrides))
        named, stale = {key.partition(".")[0] for key in overrides}, False
        for step, keys in _STEPS.items():
            stale |= not named.isdisjoint(keys)
            if stale:
                vars(new).pop(step, None)
        vars(new).pop("_searcher", None)
        new._holds_calibration = "_calibration" in vars(new) and (stale or self._holds_calibration)
        return new

    def finish(self, out: File, *, fasta: File | Iterable[File] = ()) -> Result:
        """Run what is left, and write the result folder as `search` does.

        Parameters
        ----------
        out
            The result folder to write.
        fasta
            Protein sequences: one FASTA file or several.

        Returns
        -------
        Result
            That folder, opened.
        """
        recipe, fastas = self._recipe, as_paths(fasta)
        inputs = {str(path): input_hash(path) for path in [self._library_file, *fastas]}
        with (
            writing(Path(out), "search", [self._run_file, *map(Path, inputs)]) as folder,
            using_threads(self._threads),
        ):
            database = read_database(fastas, recipe)
            self.after("quantification", precursors=())
            if self._holds_calibration:  # so that recipe.yaml gives the same report again
                stored = Path(out, "runs", fitted(self._run.name, ".calibration.json"))
                recipe = Recipe.load(recipe, {"calibration": {"use": "stored", "path": stored}})
            stamp = hash_of([inputs, self._recipe.stamp(), self._calibration.model_dump_json()])
            result = replace(
                self._result.with_path(self._run_file),
                stamp={"input": input_hash(self._run_file), "library": stamp, "settings": stamp},
                warnings=tuple(self._warnings),
            )
            result.save(file := folder.run_file(result.name, hash_of(result.stamp)))
            folder.keep_library(self._library, stamp)
            with folder.clock.stage("experiment"):
                write_tables(folder.staging, self._library, [file], recipe, database)
            return publish(folder, stamp, [file], recipe, {}, inputs=inputs)

    def _table(self, stage: str, wanted: Bools) -> pd.DataFrame:
        if stage == "decoys":
            return stage_tables.library_table(self._library, wanted)
        if stage == "calibration":
            return pd.json_normalize(self._calibration.model_dump(exclude={"format_version"}))
        if stage == "extraction":
            return stage_tables.trace_table(self._searcher, self._calibration, wanted)
        if stage in ("peptidoforms", "quantification"):
            return stage_tables.result_table(self._library, self._result, wanted)
        more: dict[str, np.ndarray] = {}
        if stage in ("peak_detection", "scoring"):
            peaks = self._scored if stage == "scoring" else self._detected
        else:
            peaks, more = (
                self._jointly_scored,
                {"selection_score": self._chosen.score, "kept": self._kept},
            )
        if stage in ("classification", "fdr"):
            more["score"] = self._score
        if stage == "fdr":
            more |= {"q_value": self._rates.q_value, "pep": self._rates.pep}
        return stage_tables.peak_table(self._searcher, self._calibration, peaks, more, wanted)

    @cached_property
    def _run(self) -> Run | ChromatogramRun:
        return read_run(self._run_file, self._recipe.input, self._threads, mobility=True)

    @cached_property
    def _library(self) -> Library:
        check_generator(self._recipe)
        return with_decoys(read_library(self._library_file, self._recipe.library), self._recipe)

    @cached_property
    def _space(self) -> SearchSpace:
        return SearchSpace(self._library, self._recipe.seed)

    @cached_property
    def _searcher(self) -> Searcher:
        searcher = Searcher(self._space, self._run, self._recipe, self._threads, Clock())
        try:
            run_search.check_overlap(searcher)
        except run_search.NothingToSearch as error:
            raise InputError(f"{self._library_file} and {self._run_file} {error}") from None
        return searcher

    @cached_property
    def _calibration(self) -> Calibration:
        return run_search.calibrate(self._searcher)

    @cached_property
    def _detected(self) -> Candidates:
        return self._searcher.detected(self._calibration)

    @cached_property
    def _scored(self) -> Candidates:
        return self._searcher.scored(self._detected, self._calibration)

    @cached_property
    def _chosen(self) -> Candidates:
        searcher, scored = self._searcher, self._scored
        model = searcher.learn(scored.take(np.isin(scored.row, run_search.training_rows(searcher))))
        chosen = searcher.choose(scored, model)
        return run_search.translate_peaks(searcher, chosen, self._calibration, model)

    @cached_property
    def _jointly_scored(self) -> Candidates:
        return self._searcher.with_joint_scores(self._chosen, self._calibration)

    @cached_property
    def _kept(self) -> Bools:
        return run_search.without_conflicts(self._searcher, self._chosen, self._calibration)

    @cached_property
    def _score(self) -> Floats:
        return run_search.final_scores(
            self._searcher, self._jointly_scored, self._calibration, self._kept
        )

    @cached_property
    def _rates(self) -> ErrorRates:
        return error_rates(self._searcher, self._chosen.row, self._score)

    @cached_property
    def _result(self) -> RunResult:
        return run_search.quantify_run(
            self._searcher, self._jointly_scored, self._calibration, self._score, self._rates
        )


def _stepwise(recipe: Recipe) -> Recipe:
    search = recipe.search
    if recipe.engines or search.second_pass or search.rt_profiling or search.join_digest:
        raise InputError(
            "A stepwise search takes one engine once through a library. For a consensus, a second "
            "pass, RT profiling or a digest, use diarena.search."
        )
    return recipe
