"""Libraries for searching the same runs again.

A false target that a first search lets through gets its RT from its own false peak, and so matches
again. Fresh decoys cannot show that. So the decoys that passed the same cut are refined in the same
way and carried along, beside the fresh ones that stand for targets which are true in one run and
absent from another.

A spectrum that is measured in a run holds whatever elutes with the precursor, and that recurs in
the other runs. The interfered ions would rise to the top and look as expected, so they would give
the quantities and compress ratios. The library's spectra therefore stay by default.
"""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd

from diarena.data.arrays import Floats
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.experiment.proteins.twins import with_proteins_of_twins
from diarena.log import log
from diarena.stages.refinement import Refinement
from diarena.statistics import CONFIDENT
from diarena.study.decoys import with_one_decoy_each
from diarena.study.refinement.spectra import with_measured_spectra
from diarena.study.search_pass import SearchPass


class SecondPass(Refinement):
    """The precursors within search.second_pass_qvalue, at the RTs that the runs show."""

    selects_hits = True

    spectra: Literal["library", "measured"] = "library"
    """`measured` takes each from its best run. That mends a poor library, and compresses ratios."""

    def refine(self, done: SearchPass) -> Library:
        for run in (done.run(name, []) for name in done.runs):
            if "spectra" not in run.facts:
                raise InputError(
                    f"{run.path}: a second pass needs spectra. Leave out --second-pass."
                )
        peaks = done.best_peaks(done.recipe.search.second_pass_qvalue)
        searched = done.library.precursors["decoy"].to_numpy()
        if (decoy := searched[peaks.index]).all():
            log.warning(
                "No precursor passes search.second_pass_qvalue, so the library stays as it is."
            )
            return done.library
        both = at_peaks(done.library, peaks.assign(reference_rt=_median_rt(done, peaks)))
        if self.spectra == "measured":
            both = with_measured_spectra(both, done.measure(peaks))
        # Each is to stand for one false target, however many decoys per target the first pass had.
        ranked = np.flatnonzero(decoy)[np.argsort(peaks["global_q"][decoy].array, kind="stable")]
        weight = np.mean([done.run(name, []).facts.get("decoy_weight", 1.0) for name in done.runs])
        ratio = searched.sum() / (~searched).sum() / weight
        carried = both.take(ranked[np.arange(0, len(ranked), ratio).astype(np.int64)])
        log.info(
            "Second pass: %s decoys that passed the first are carried along", f"{len(carried):,}"
        )
        fresh = with_one_decoy_each(done.with_new_decoys(both.take(~decoy)))
        return Library.concat([fresh, carried])


class RtProfiling(Refinement):
    """The whole library; a target and its decoys take the RT of whichever is most confident."""

    def refine(self, done: SearchPass) -> Library:
        peaks = done.best_peaks(CONFIDENT).sort_values("global_q", kind="stable")
        table, pair = done.library.precursors, done.library.pairs
        observed = peaks["reference_rt"].groupby(pair[peaks.index]).first().reindex(pair).to_numpy()
        rt = np.where(np.isnan(observed), table["rt"], observed).astype(np.float32)
        return replace(done.library, precursors=table.assign(rt=rt))


def at_peaks(library: Library, peaks: pd.DataFrame) -> Library:
    """The precursors of some best peaks, with their global q-values, RTs and mobilities."""
    # A twin with I for L may be left behind, and its proteins must not be.
    library = replace(library, precursors=with_proteins_of_twins(library.precursors))
    seen = library.take(peaks.index.to_numpy())
    table = seen.precursors.assign(
        rt=peaks["reference_rt"].to_numpy(np.float32),
        q_value=peaks["global_q"].to_numpy(np.float32),
        partner=np.int32(-1),
        carried=seen.precursors["decoy"],
    )
    if "mobility" in peaks:
        table["mobility"] = peaks["mobility"].reset_index(drop=True).fillna(table["mobility"])
    return replace(seen, precursors=table)


def _median_rt(done: SearchPass, peaks: pd.DataFrame) -> Floats:
    """On the library's scale, over the runs in which a precursor is confident.

    The best run breaks a tie, so that an RT never lies between two different peaks.
    """
    seen = np.full((len(peaks), len(done.runs) + 1), np.nan, np.float32)
    for column, name in enumerate(done.runs):
        run = done.run(name, ["precursor", "q_value", "observed_library_rt"]).peaks.to_pandas()
        confident = run[run["q_value"] <= CONFIDENT].set_index("precursor")
        seen[:, column] = confident["observed_library_rt"].reindex(peaks.index)
    count = np.isfinite(seen).sum(axis=1)
    seen[:, -1] = np.where(count % 2, np.nan, peaks["reference_rt"])
    seen.sort(axis=1)
    return seen[np.arange(len(seen)), count // 2]
