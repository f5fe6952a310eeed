"""Screening a large digest for the precursors that are worth a search.

A target and its decoys survive together, on the evidence of whichever is best, and the same
decoys go on to the search. So a false target that survives is no luckier than a surviving decoy.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.calibration import Calibration
from diarena.data.library import Library
from diarena.data.run import Run
from diarena.errors import InputError
from diarena.formats import array_store
from diarena.log import log, muted
from diarena.progress import tracked
from diarena.recipe.recipe import Recipe
from diarena.run.clock import Clock
from diarena.run.search import calibrate
from diarena.run.search_space import SearchSpace
from diarena.run.searcher import Searcher
from diarena.stages import checks
from diarena.stages.batch import Batch
from diarena.stages.screen import Screen
from diarena.statistics import decoy_q_values
from diarena.study.library_free.digest import PredictedDigest
from diarena.study.run_loader import LoadedRun
from diarena.study.study import Study

SURVIVORS = 150_000  # of all runs, unless they have many hits; a smaller digest is not screened
_LEAST_PER_RUN = 5000
_PER_HIT = 6
_CALIBRATION_SAMPLE = 60_000
_COLUMNS = ("mz", "charge", "decoy")
_KIND, _VERSION = "screen", 1


@dataclass(frozen=True, eq=False)
class DigestSlice:
    """Targets and decoys of neighbouring m/z, without labels and in random order within a pair."""

    mz: Floats
    charge: Ints
    _library: Library
    _rows: Ints
    _search: tuple[Searcher, Calibration] | None

    @property
    def peptides(self) -> Peptides:
        """Each precursor's own residues and modifications."""
        sequences = self._library.precursors["modified_sequence"].iloc[self._rows]
        return Peptides.parse(sequences, self._library.modifications)

    def batch(self) -> Batch:
        """With predicted spectra and a rough calibration; only if the screen needs spectra."""
        checks.require(self._search, "set needs_spectra = True to get a batch.")
        assert self._search
        return self._search[0].batch(self._rows, self._search[1])


class Detection(Screen):
    """The recipe's peak detection alone, on predicted spectra."""

    needs_spectra = True
    uses_mobility = True

    def evidence(self, run: Run, slices: Iterable[DigestSlice]) -> Iterator[Floats]:
        for searcher, calibration in filter(None, (part._search for part in slices)):
            yield searcher.best_evidence(calibration)


def spectra_of(loaded: LoadedRun) -> Run:
    if not isinstance(loaded.run, Run):
        raise InputError(
            f"{loaded.path}: a library-free search needs spectra. Give --library for chromatograms."
        )
    return loaded.run


def survivors(
    study: Study, predicted: PredictedDigest, recipe: Recipe, files: Mapping[str, Path]
) -> Library:
    """Screen every run, and return the targets and decoys that survive in any of them.

    `files` names the file in which each run's ranking is stored for reuse.
    """
    missing = {
        name: None for name in study.runs if not array_store.is_whole(files[name], _KIND, _VERSION)
    }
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
        library = predicted.slice(int(index), study.threads, recipe.screen.needs_spectra)
        own = library.take(np.isin(library.pairs, kept[kept >> 32 == index] & 0xFFFFFFFF))
        if not len(own.fragments):
            own = predicted.predicted(own.precursors[~own.precursors["decoy"]], study.threads)
        parts.append(own)
    return Library.concat(parts)


def _screen_run(
    shared: tuple[PredictedDigest, Recipe, int], loaded: LoadedRun, task: None
) -> tuple[int, Ints]:
    """Screen one run: its number of hits at 10% FDR, and its best target-decoy pairs in order.

    A pair is coded as (slice number << 32) | its target's row in that slice.
    """
    (predicted, recipe, threads), run = shared, spectra_of(loaded)
    indices = predicted.covering(run.windows[0].low, max(window.high for window in run.windows))
    if not indices:
        raise InputError(
            f"{loaded.path} and the digest share no m/z range. Widen digest.precursor_mz."
        )

    def searcher_for(library: Library) -> Searcher:
        return Searcher(SearchSpace(library, recipe.seed), run, recipe, threads, Clock())

    calibration = None
    if recipe.screen.needs_spectra:
        rng, sample = np.random.default_rng(recipe.seed), []
        for index in tracked(indices, len(indices), "predicting"):
            library = predicted.slice(index, threads)
            drawn = rng.permutation(np.flatnonzero(~library.precursors["decoy"]))
            drawn = drawn[: _CALIBRATION_SAMPLE // len(indices)]
            sample.append(library.take(np.isin(library.pairs, drawn)))
        with muted():  # a sample this thin often has too few hits, and the search calibrates again
            calibration = calibrate(searcher_for(Library.concat(sample)))
    keys: list[Ints] = []
    decoys: list[Bools] = []

    def slices() -> Iterator[DigestSlice]:
        for index in tracked(indices, len(indices), "screening"):
            library = predicted.slice(index, threads, recipe.screen.needs_spectra)
            search = (searcher_for(library), calibration) if calibration else None
            rows = search[0].rows if search else SearchSpace(library, recipe.seed).order
            mz, charge, decoy = (library.precursors[c].to_numpy()[rows] for c in _COLUMNS)
            keys.append((index << 32) | library.pairs[rows].astype(np.int64))
            decoys.append(decoy)
            yield DigestSlice(mz, charge, library, rows, search)

    shown = run if recipe.screen.uses_mobility else run.collapsed
    with checks.blamed("screen", recipe.names["screen"][0]):
        parts = list(recipe.screen.evidence(shown, slices()))
        checks.require(len(parts) == len(keys) == len(indices), "give one array for each slice.")
        for part, own in zip(parts, keys, strict=True):
            checks.checked_final_score(part, len(own))
    evidence = np.concatenate(parts, dtype=np.float32)
    found, decoy = evidence > -np.inf, np.concatenate(decoys)
    ratio = max(round(decoy.sum() / max((~decoy).sum(), 1)), 1)
    evidence, decoy = evidence[found], decoy[found]
    hits = int((decoy_q_values(evidence, decoy, ratio)[~decoy] <= 0.1).sum())
    by_evidence = np.concatenate(keys)[found][np.argsort(-evidence, kind="stable")]
    ranked = by_evidence[np.sort(np.unique(by_evidence, return_index=True)[1])]
    return hits, ranked[: max(_PER_HIT * hits, SURVIVORS)]
