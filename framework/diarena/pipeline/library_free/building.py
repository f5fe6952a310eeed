"""The library of a library-free search."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from diarena.data.library import Library
from diarena.errors import InputError
from diarena.log import log, muted
from diarena.pipeline.decoys import with_one_decoy_each
from diarena.pipeline.library_free.adaptation import adapted
from diarena.pipeline.library_free.predicted import PredictedDigest, Predictors, digest_files
from diarena.pipeline.library_free.screen import SURVIVORS, read_spectra, survivors
from diarena.pipeline.recipe import Recipe
from diarena.pipeline.stages import STAGES
from diarena.pipeline.stamps import hash_of, input_hash, settings_stamp
from diarena.pipeline.study import Stamped, Study

_NAME = "the predicted library"
_PREDICTION = ["digest", "spectrum_prediction", "rt_prediction", "decoys"]
_TUNING_RUNS = 4


def library_from_fasta(
    study: Study, fasta: Sequence[Path], recipe: Recipe, measured: Stamped | None
) -> Stamped:
    """The digest's precursors that are worth searching, after those of a `measured` library."""
    engine = _within_scan_range(study, next(iter(recipe.engines.values()), recipe))
    origin = [
        *map(input_hash, fasta),
        settings_stamp(engine, _PREDICTION),
        measured and measured.stamp,
    ]
    screen = hash_of([origin, settings_stamp(engine, [*STAGES, "input"])])

    slices = study.folder.library_file(hash_of(origin), suffix="").absolute()
    screened = {
        name: study.folder.run_file(name, hash_of([screen, study.input_hash(name)]), ".screen")
        for name in study.runs
    }

    def make() -> Library:
        with study.folder.clock.stage("prediction"):
            predicted = _predicted(study, fasta, engine, measured, slices)
            if len(predicted) > SURVIVORS:
                library = survivors(study, predicted, engine, screened)
            else:
                library = Library.concat(
                    [predicted.slice(i, study.threads) for i in predicted.covering(0, np.inf)]
                )
        return (
            with_one_decoy_each(Library.concat([measured.library, library]))
            if measured
            else library
        )

    first = study.library([screen, [*map(study.input_hash, study.runs)]], _NAME, make)
    if not recipe.search.adapt:
        return first
    names = list(study.runs)
    files = study.search(first, engine, names[:: -(-len(names) // _TUNING_RUNS)])[""]
    if not files:
        return first
    with study.folder.clock.stage("adaptation"):
        return study.library(
            ["adapted", [file.name for file in files]],
            _NAME,
            lambda: adapted(study, first.library, files, engine),
        )


def _fragment_range(recipe: Recipe, task: tuple[Path, None]) -> tuple[float, float]:
    with muted():
        low, high = read_spectra(task[0], recipe).fragment_range
    return low // 10 * 10, -(-high // 10) * 10


def _within_scan_range(study: Study, recipe: Recipe) -> Recipe:
    """No predicted ion is wasted outside the MS2 range, which the first run stands for."""
    while True:
        for _, covered in study.for_runs(_fragment_range, recipe, {next(iter(study.runs)): None}):
            return replace(recipe, digest=recipe.digest.within(recipe.digest.precursor_mz, covered))


def _predicted(
    study: Study, fasta: Sequence[Path], recipe: Recipe, measured: Stamped | None, folder: Path
) -> PredictedDigest:
    digested, predictors = digest_files(fasta, recipe), Predictors.of(recipe)
    rows = np.arange(len(digested))
    if measured:
        known = measured.library.take(~measured.library.precursors["decoy"].to_numpy())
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
    return PredictedDigest(digested, rows, predictors, recipe, folder)
