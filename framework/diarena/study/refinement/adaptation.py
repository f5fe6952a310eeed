"""Predicting again, with predictors tuned on the runs' own confident peptides.

Peptides are dealt into folds, and each fold is predicted by models tuned on the others. A decoy
stays the same decoy, and is predicted by its target's models, or takes that one's intensities.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Floats, Ints
from diarena.data.library import Library
from diarena.log import log, muted
from diarena.recipe.recipe import Recipe
from diarena.run.library_mobility import predicted_mobility
from diarena.stages.checks import blamed
from diarena.stages.refinement import Refinement
from diarena.statistics import CONFIDENT
from diarena.study.library_free.digest import Predictors
from diarena.study.refinement.spectra import as_examples
from diarena.study.search_pass import SearchPass

_FOLDS = 3
_LEAST_EXAMPLES = 100
_LEAST_SHARED = 50
_ORDERED = 0.7  # the rank correlation with observed RT below which a run is no whole gradient


class Adaptation(Refinement):
    """A digest's precursors, predicted again by models that are tuned on the runs."""

    pilot_runs = 4

    def refine(self, done: SearchPass) -> Library:
        return _adapted(done)


def _adapted(done: SearchPass) -> Library:
    library, table, recipe = done.library, done.library.precursors, done.recipe
    peaks = done.best_peaks(5 * CONFIDENT)
    peaks = peaks[~table["decoy"].to_numpy()[peaks.index]]
    if len(peaks) < _LEAST_EXAMPLES:
        log.warning("%d confident precursors are too few to adapt the predictors to.", len(peaks))
        return library
    examples = as_examples(done.measure(peaks))
    observed = _aligned_rts(peaks, done)
    examples = replace(
        examples, precursors=examples.precursors.assign(rt=observed.astype(np.float32))
    )

    sequence, unique = pd.factorize(table["sequence"].str.replace("I", "L"), sort=True)
    fold = (np.random.default_rng(recipe.seed).permutation(len(unique)) % _FOLDS)[sequence]
    example_fold = fold[peaks.index]
    rts, spectra, held_out = [], [], np.empty(len(examples))
    with muted():
        for k in range(_FOLDS):
            others = examples.take(example_fold != k)
            rts.append(recipe.rt_prediction.tuned(others, recipe.seed))
            spectra.append(recipe.spectrum_prediction.tuned(others, recipe.seed))
            own = examples.precursors["modified_sequence"][example_fold == k]
            held_out[example_fold == k] = rts[k].predict(
                Peptides.parse(own, library.modifications), done.threads
            )
    before, after = (
        _rank_correlation(rt, observed) for rt in (table["rt"].to_numpy()[peaks.index], held_out)
    )
    # Measured precursors beside the digest are on their own RT scale, which must stay the only one.
    retimed = after > max(before, _ORDERED) and table["predicted"].all()
    log.info(
        "Adapting to %s precursors; rank correlation with their RT: %.3f before, %.3f held out%s",
        f"{len(examples):,}",
        before,
        after,
        "" if retimed else ", so RTs stay as they were",
    )
    if "mobility" in peaks and table["predicted"].all():  # else the two scales would be mixed
        library = _with_adapted_mobility(done, peaks["mobility"].dropna(), fold[library.pairs])
    parts = [library.take(~table["predicted"].to_numpy())]
    for k in range(_FOLDS):
        own = library.take((fold[library.pairs] == k) & table["predicted"].to_numpy())
        parts.append(
            _predicted_again(
                own, Predictors(spectra[k], rts[k] if retimed else None), recipe, done.threads
            )
        )
    return Library.concat(parts)


def _with_adapted_mobility(done: SearchPass, observed: pd.Series, fold: Ints) -> Library:
    """`observed` is by library row. Decoys get none, since a search gives them their targets'."""
    library, recipe = done.library, done.recipe
    table, examples = library.precursors, library.take(observed.index.to_numpy())
    examples = replace(examples, precursors=examples.precursors.assign(mobility=observed.array))
    mobility = np.full(len(library), np.nan, np.float32)
    with muted(), blamed("mobility_prediction", recipe.names["mobility_prediction"][0]):
        for k in range(_FOLDS):
            others = examples.take(fold[observed.index] != k)
            tuned = recipe.mobility_prediction.tuned(others, recipe.seed)
            rows = np.flatnonzero((fold == k) & ~table["decoy"])
            mobility[rows] = predicted_mobility(library, rows, tuned, done.threads)
    return replace(library, precursors=table.assign(mobility=mobility))


def _rank_correlation(predicted: Floats, observed: Floats) -> float:
    ranks = pd.DataFrame({"predicted": predicted, "observed": observed}).rank()
    return float(np.nan_to_num(ranks.corr().to_numpy()[0, 1]))


def _aligned_rts(peaks: pd.DataFrame, done: SearchPass) -> Floats:
    """Minutes in the run with most of the best peaks. Runs are aligned on their shared peptides."""
    confident = {}
    for name in done.runs:
        own = done.run(name, ["precursor", "rt", "q_value"]).peaks.to_pandas()
        confident[name] = own[own["q_value"] <= CONFIDENT].set_index("precursor")["rt"]
    reference = confident[peaks["run"].mode()[0]]
    minutes = peaks["rt"].to_numpy(np.float64, copy=True)
    for name, own in confident.items():
        if len(shared := own.index.intersection(reference.index)) >= _LEAST_SHARED:
            x, y = (np.quantile(rt[shared], np.linspace(0.02, 0.98, 25)) for rt in (own, reference))
            rows = (peaks["run"] == name).to_numpy()
            minutes[rows] += np.interp(minutes[rows], x, y - x)
    return minutes


def _predicted_again(
    library: Library, predictors: Predictors, recipe: Recipe, threads: int
) -> Library:
    table = library.precursors
    rows = np.flatnonzero(~table["decoy"])
    if not len(rows):
        return library
    with muted():
        targets = predictors.library(table.iloc[rows], dict(library.modifications), recipe, threads)
    new_row = np.full(len(library), -1)
    new_row[rows] = pd.Index(targets.ids).get_indexer(library.ids.iloc[rows])
    paired = table["decoy"].to_numpy() & (new_row[library.pairs] >= 0)
    partner = new_row[library.pairs][paired]
    originals, old = targets.take(partner), library.take(paired)
    at_old_rt = originals.precursors.assign(rt=old.precursors["rt"])  # in case RTs stay
    with muted():
        own = predictors.decoys(replace(originals, precursors=at_old_rt), recipe, threads)
    if own:
        return targets.with_decoys(own[0], partner[own[1]])
    return targets.with_decoys(_with_intensities_of(originals, old), partner)


def _with_intensities_of(targets: Library, old: Library) -> Library:
    """The decoys `old` with the ion types, intensities and RT of their targets, row by row."""
    ions, owner = targets.fragments, targets.owner
    peptides = Peptides.parse(old.precursors["modified_sequence"], old.modifications)
    mz = peptides.fragment_mz(owner, ions.series, ions.number, ions.charge, ions.loss).astype(
        np.float32
    )
    # The longest ions depend only on the precursor's mass and one terminal residue. A decoy takes
    # its target's m/z for them, which errs on the safe side.
    shared = ions.number >= peptides.lengths[owner] - 1
    mz[shared] = ions.mz[shared]
    # An ion that the decoy had keeps its m/z: it may have survived the screen by that ion.
    had = pd.Index(old.fragments.keys(old.owner)).get_indexer(ions.keys(owner))
    mz[had >= 0] = old.fragments.mz[had[had >= 0]]
    precursors = old.precursors.assign(rt=targets.precursors["rt"])
    return replace(targets, precursors=precursors, fragments=replace(ions, mz=mz))
