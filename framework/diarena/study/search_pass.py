"""A finished pass over the runs: what a refinement learns from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.data.library import Library
from diarena.experiment.peptidoforms import form_q_values, global_form_q_values, stored_form_columns
from diarena.experiment.ranking import global_q_values
from diarena.experiment.scratch import PerRun
from diarena.recipe.recipe import Recipe
from diarena.run.run_result import RunResult, stored_mobility_columns
from diarena.stages import checks
from diarena.stages.alignment import Alignment, Anchors
from diarena.statistics import CONFIDENT
from diarena.study.decoys import with_new_decoys
from diarena.study.refinement.spectra import MeasuredIons, measure
from diarena.study.study import Study

_COLUMNS = ["precursor", "q_value", "quantity", "rt", "rt_start", "rt_stop"]
_COLUMNS += ["observed_library_rt", "scan"]


@dataclass(frozen=True, eq=False)
class SearchPass:
    """A library with its decoys, and its results in each run."""

    library: Library
    recipe: Recipe
    threads: int
    _study: Study
    _files: Mapping[str, Path]

    @property
    def runs(self) -> list[str]:
        """The names of the runs that were searched."""
        return list(self._files)

    @cached_property
    def alignments(self) -> dict[str, Alignment | None]:
        """By the recipe's `alignment`, for each run; None for one that cannot be aligned."""
        names = self.runs
        anchors = PerRun(len(names), lambda number: self._anchors(names[number]))
        with checks.blamed("alignment", self.recipe.names["alignment"][0]):
            found = checks.checked_alignments(self.recipe.alignment.align(anchors), len(names))
        return dict(zip(names, found, strict=True))

    def _anchors(self, name: str) -> Anchors:
        columns = ("precursor", "rt", "score", "q_value", "decoy")
        observed = stored_mobility_columns(self._files[name])[:1]
        run = self.run(name, [*columns, *observed])
        mobility = run.peaks["mobility"].to_numpy() if observed else None
        precursor, rt, score, q_value, decoy = (run.peaks[c].to_numpy() for c in columns)
        library_rt = self.library.precursors["rt"].to_numpy()[precursor]
        rt_map = run.calibration.rt_map if run.calibration else None
        anchors = Anchors(precursor, rt, score, library_rt, mobility, rt_map=rt_map)
        return anchors.take((q_value <= CONFIDENT) & ~decoy)

    def run(self, name: str, columns: Sequence[str] | None = None) -> RunResult:
        """Read all chosen peaks of one run, decoys too.

        Parameters
        ----------
        name
            One of `runs`.
        columns
            The columns of the peaks to read. By default all.

        Returns
        -------
        RunResult
            The peaks before any filter.
        """
        return RunResult.load(self._files[name], columns)

    def best_peaks(self, q_value: float, *, cut_peptidoforms: bool = False) -> pd.DataFrame:
        """Find the best peak over all runs of each confident target and decoy.

        That is in the run with the lowest q-value and, among equals, the most signal.

        Parameters
        ----------
        q_value
            The highest global q-value.
        cut_peptidoforms
            Go by the q-values of forms, in each run and over all runs, where forms were compared.

        Returns
        -------
        pd.DataFrame
            One peak per precursor, indexed by its row in the library. `run` names its run, and
            `mobility` is there if any run has it.
        """
        global_q, best = global_q_values(self.library, self._files.values()), pd.DataFrame()
        if cut_peptidoforms:
            global_q = np.maximum(
                global_q, global_form_q_values(len(global_q), self._files.values())
            )
        for name, file in self._files.items():
            forms = stored_form_columns(file) if cut_peptidoforms else []
            columns = [*_COLUMNS, *stored_mobility_columns(file)[:1]]
            table = self.run(name, [*columns, *forms]).peaks
            peaks = table.select(columns).to_pandas().assign(run=name, q_value=form_q_values(table))
            peaks = pd.concat([best, peaks[global_q[peaks["precursor"]] <= q_value]])
            best = peaks.sort_values(
                ["q_value", "quantity"], ascending=[True, False], kind="stable"
            )
            best = best.drop_duplicates("precursor")
        best, known = best.set_index("precursor").sort_index(), self.library.precursors["rt"]
        # On the library's scale where the run has a map; a library without RTs gets minutes.
        reference = best["observed_library_rt"].fillna(known)
        reference = reference if np.isfinite(known).any() else best["rt"]
        return best.assign(global_q=global_q[best.index], reference_rt=reference)

    def measure(self, peaks: pd.DataFrame) -> MeasuredIons:
        """Measure the fragment spectra at some peaks, in the runs themselves.

        Parameters
        ----------
        peaks
            Rows of `best_peaks`.

        Returns
        -------
        MeasuredIons
            One precursor for each of the peaks, in their order.
        """
        calibrations = {name: self.run(name, []).calibration for name in self.runs}
        return measure(self._study, self.library, peaks, calibrations, self.recipe)

    def with_new_decoys(self, targets: Library) -> Library:
        """Add fresh decoys, made by the recipe's `decoys` stage.

        Parameters
        ----------
        targets
            A library without decoys.

        Returns
        -------
        Library
            These targets, followed by their decoys.
        """
        return with_new_decoys(targets, self.recipe)
