"""The library of a library-free search."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.data.library import Library
from diarena.errors import InputError
from diarena.log import log
from diarena.recipe.recipe import STAGES, Recipe
from diarena.recipe.stamps import hash_of, settings_stamp
from diarena.study.decoys import with_one_decoy_each
from diarena.study.entrapment.hiding import Entrapments
from diarena.study.entrapment.mixed_digest import MixedDigest
from diarena.study.library_free.digest import PredictedDigest, Predictors, digested_precursors
from diarena.study.library_free.screening import SURVIVORS, spectra_of, survivors
from diarena.study.run_loader import LoadedRun
from diarena.study.study import StoredLibrary, Study

PREDICTION = ["digest", "spectrum_prediction", "rt_prediction", "decoys"]


def library_from_fasta(
    study: Study,
    proteins: pd.DataFrame,
    recipe: Recipe,
    measured: StoredLibrary | None,
    entrapments: Entrapments | None = None,
) -> StoredLibrary:
    """The digest's precursors that are worth searching, after those of a `measured` library."""
    content = hash_of(pd.util.hash_pandas_object(proteins).to_list())
    origin = [content, settings_stamp(recipe, PREDICTION), measured and measured.stamp]
    origin += [entrapments.stamp] if entrapments else []
    screen = hash_of(
        [origin, settings_stamp(recipe, [*STAGES, "screen", "input", "mobility_prediction"])]
    )
    slices = study.folder.library_file(hash_of(origin), suffix="").absolute()
    screened = {
        name: study.folder.run_file(name, hash_of([screen, study.input_hash(name)]), ".screen")
        for name in study.runs
    }

    digest = partial(_predicted, proteins, recipe, measured, slices, entrapments)
    # A stored library does not say which are its entrapments, so they are drawn even then.
    mixed = digest() if entrapments else None

    def make() -> Library:
        with study.folder.clock.stage("prediction"):
            predicted = mixed or digest()
            if len(predicted) > SURVIVORS:
                library = survivors(study, predicted, recipe, screened)
            else:
                every = predicted.covering(0, np.inf)
                library = Library.concat([predicted.slice(i, study.threads) for i in every])
        if measured:
            return with_one_decoy_each(Library.concat([measured.library, library]))
        return library

    made_from = [screen, [*map(study.input_hash, study.runs)]]
    return study.library(made_from, "the predicted library", make)


def _fragment_range(shared: None, loaded: LoadedRun, task: None) -> tuple[float, float]:
    low, high = spectra_of(loaded).fragment_range
    return low // 10 * 10, -(-high // 10) * 10


def within_scan_range(study: Study, recipe: Recipe) -> Recipe:
    """Limit the predicted fragments to the MS2 scan range, as the first readable run has it."""
    while True:
        for _, covered in study.for_runs(_fragment_range, None, {next(iter(study.runs)): None}):
            return replace(recipe, digest=recipe.digest.within(recipe.digest.precursor_mz, covered))


def _predicted(
    proteins: pd.DataFrame,
    recipe: Recipe,
    measured: StoredLibrary | None,
    folder: Path,
    entrapments: Entrapments | None,
) -> PredictedDigest:
    digested, predictors = digested_precursors(proteins, recipe.digest), Predictors.of(recipe)
    rows = np.arange(len(digested))
    if measured:
        known = measured.library.take(~measured.library.precursors["decoy"].to_numpy())
        known = known.take(~entrapments.holds(known)) if entrapments else known
        ids = digested.peptides.modified_sequences().take(
            digested.peptide
        ) + digested.charge.astype(str)
        rows = rows[~ids.isin(known.ids).to_numpy()]
        if not len(rows):
            raise InputError(
                f"{measured.name} has all of the digest already. Unset search.join_digest."
            )
        # Tuning puts predicted RTs on the library's scale. Without it they would only mislead.
        tuned = recipe.rt_prediction.tuned(known, recipe.seed)
        predictors = replace(predictors, rt=None if tuned is recipe.rt_prediction else tuned)
        log.info("%s precursors of the digest are not in %s", f"{len(rows):,}", measured.name)
    if entrapments:
        mixed = MixedDigest(digested, rows, entrapments)
        return PredictedDigest(mixed, mixed.rows, predictors, recipe, folder)
    return PredictedDigest(digested, rows, predictors, recipe, folder)
