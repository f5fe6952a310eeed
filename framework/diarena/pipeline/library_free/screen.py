"""The first screen of a large digest: peak detection alone, on targets and decoys alike.

A target and its decoys survive together, on the evidence of whichever is best, and the same
decoys go on to the search. So a false target that survives is no luckier than a surviving decoy.
"""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Library
from diarena.data.run import Run
from diarena.errors import InputError
from diarena.formats import array_store
from diarena.log import log, muted
from diarena.pipeline.clock import Clock
from diarena.pipeline.engine import Engine
from diarena.pipeline.inputs import read_run
from diarena.pipeline.library_free.predicted import PredictedDigest
from diarena.pipeline.recipe import Recipe
from diarena.pipeline.run_search import calibrate
from diarena.pipeline.space import SearchSpace
from diarena.pipeline.study import Study
from diarena.progress import tracked
from diarena.statistics import decoy_q_values

SURVIVORS = (
    150_000  # of all runs together, unless they have many hits; a smaller digest is not screened
)
_LEAST_PER_RUN = 5000
_PER_HIT = 6
_CALIBRATION_SAMPLE = 60_000
_KIND, _VERSION = "screen", 1


def read_spectra(path: Path, recipe: Recipe, threads: int = 1) -> Run:
    run = read_run(path, recipe.input, threads)
    if not isinstance(run, Run):
        raise InputError(
            f"{path}: a library-free search needs spectra. Give --library for chromatograms."
        )
    return run


def survivors(
    study: Study, predicted: PredictedDigest, recipe: Recipe, files: Mapping[str, Path]
) -> Library:
    """`files` keeps what each run's screen found."""
    missing = {name: None for name in study.runs if not files[name].exists()}
    for name, (hits, ranked) in study.for_runs(
        _screen_run, (predicted, recipe, study.threads), missing
    ):
        array_store.write_arrays(files[name], _KIND, _VERSION, {"hits": hits}, {"ranked": ranked})
    kept = np.zeros(0, np.int64)
    for name in study.runs:
        about, arrays = array_store.read_arrays(files[name], _KIND, _VERSION)
        count = max(_PER_HIT * about["hits"], SURVIVORS // len(study.runs), _LEAST_PER_RUN)
        kept = np.union1d(kept, arrays["ranked"][:count])
    if not len(kept):
        raise InputError("The screen found no peak in any run. Check the tolerance, and the runs.")
    log.info("%s of %s precursors survive the screen", f"{len(kept):,}", f"{len(predicted):,}")
    parts = []
    for index in np.unique(kept >> 32):
        library = predicted.slice(int(index), study.threads)
        parts.append(library.take(np.isin(library.pairs, kept[kept >> 32 == index] & 0xFFFFFFFF)))
    return Library.concat(parts)


def _screen_run(
    shared: tuple[PredictedDigest, Recipe, int], task: tuple[Path, None]
) -> tuple[int, Ints]:
    """The hits at 10% FDR, and the best pairs in order, each as slice << 32 | its target's row."""
    (predicted, recipe, threads), (path, _) = shared, task
    run = read_spectra(path, recipe, threads)
    slices = predicted.covering(run.windows[0].low, max(window.high for window in run.windows))
    if not slices:
        raise InputError(f"{path} and the digest share no m/z range. Widen digest.precursor_mz.")

    def engine_for(library: Library) -> Engine:
        return Engine(SearchSpace(library, recipe.seed), run, recipe, threads, Clock())

    rng, sample = np.random.default_rng(recipe.seed), []
    for index in tracked(slices, len(slices), "predicting"):
        library = predicted.slice(index, threads)
        drawn = rng.permutation(np.flatnonzero(~library.precursors["decoy"]))[
            : _CALIBRATION_SAMPLE // len(slices)
        ]
        sample.append(library.take(np.isin(library.pairs, drawn)))
    with muted():  # a sample this thin often has too few hits, and the search calibrates again
        calibration = calibrate(engine_for(Library.concat(sample)))

    keys: list[Ints] = []
    evidences: list[Floats] = []
    decoys: list[Bools] = []
    for index in tracked(slices, len(slices), "screening"):
        library = predicted.slice(index, threads)
        engine = engine_for(library)
        evidence = engine.best_evidence(calibration)
        rows = engine.rows[evidence > -np.inf]
        keys.append((index << 32) | library.pairs[rows].astype(np.int64))
        evidences.append(evidence[evidence > -np.inf])
        decoys.append(engine.space.decoy[rows])
    evidence, decoy = np.concatenate(evidences), np.concatenate(decoys)
    hits = int((decoy_q_values(evidence, decoy)[~decoy] <= 0.1).sum())
    by_evidence = np.concatenate(keys)[np.argsort(-evidence, kind="stable")]
    ranked = by_evidence[np.sort(np.unique(by_evidence, return_index=True)[1])]
    return hits, ranked[: max(_PER_HIT * hits, SURVIVORS)]
