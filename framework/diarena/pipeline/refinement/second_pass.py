"""Libraries for searching the same runs again.

A false target that a first search lets through gets its RT and spectrum from its own false peak,
and so matches again. Fresh decoys cannot show that. So the decoys that passed the same cut are
refined in the same way and carried along, beside the fresh ones that stand for targets which are
true in one run and absent from another.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.data.library import Library
from diarena.errors import InputError
from diarena.log import log
from diarena.pipeline.decoys import with_new_decoys, with_one_decoy_each
from diarena.pipeline.experiment.stages import CONFIDENT
from diarena.pipeline.recipe import Recipe
from diarena.pipeline.refinement.sightings import best_sightings
from diarena.pipeline.refinement.spectra import measure, with_measured_spectra
from diarena.pipeline.run_result import RunResult
from diarena.pipeline.study import Study


def refined(
    study: Study | None,
    library: Library,
    sightings: pd.DataFrame,
    run_files: Sequence[Path],
    recipe: Recipe,
) -> Library:
    """The sighted precursors with global q-values and observed RTs; with a study, spectra too."""
    seen = library.take(sightings.index.to_numpy())
    table = seen.precursors.assign(
        rt=sightings["reference_rt"].to_numpy(np.float32),
        q_value=sightings["global_q"].to_numpy(np.float32),
        partner=np.int32(-1),
    )
    seen = replace(seen, precursors=table)
    if study is None:
        return seen
    return with_measured_spectra(seen, measure(study, library, sightings, run_files, recipe))


def second_pass_library(
    study: Study, library: Library, run_files: Sequence[Path], recipe: Recipe
) -> Library:
    for run in (RunResult.load(file, []) for file in run_files):
        if "spectra" not in run.facts:
            raise InputError(f"{run.path}: a second pass needs spectra. Leave out --second-pass.")
    sightings = best_sightings(library, run_files, recipe.search.second_pass_qvalue)
    if library.precursors["decoy"].to_numpy()[sightings.index].all():
        log.warning("No precursor passes search.second_pass_qvalue, so the library stays as it is.")
        return library
    both = refined(study, library, sightings, run_files, recipe)
    decoy = both.precursors["decoy"].to_numpy()
    # Each is to stand for one false target, however many decoys per target the first pass had.
    ranked = np.flatnonzero(decoy)[
        np.argsort(sightings["global_q"].to_numpy()[decoy], kind="stable")
    ]
    carried = both.take(ranked[np.arange(0, len(ranked), _decoy_ratio(library)).astype(np.int64)])
    log.info("Second pass: %s decoys that passed the first are carried along", f"{len(carried):,}")
    return Library.concat(
        [with_one_decoy_each(with_new_decoys(both.take(~decoy), recipe)), carried]
    )


def rt_profiled(library: Library, run_files: Sequence[Path]) -> Library:
    """A target and its decoys take the RT of whichever of them is most confident."""
    sightings = best_sightings(library, run_files, CONFIDENT).sort_values("global_q", kind="stable")
    pair = library.pairs
    observed = (
        sightings["reference_rt"].groupby(pair[sightings.index]).first().reindex(pair).to_numpy()
    )
    rt = np.where(np.isnan(observed), library.precursors["rt"], observed).astype(np.float32)
    return replace(library, precursors=library.precursors.assign(rt=rt))


def _decoy_ratio(library: Library) -> float:
    decoy = library.precursors["decoy"]
    return decoy.sum() / (~decoy).sum()
