"""Looking for precursors where other runs say that they elute, and at shifted times as a null.

The danger of a transfer is a real peptide in a run that lacks it. So each precursor is also looked
for at a few shifted times, with the same spectrum, priors and window. These copies go through the
recipe's stages as its decoys, and compete with it: if it is absent, each is as likely to win.

The spectrum is the library's. One from the other runs would hold the ions of peptides that elute
with the precursor, and so match at the aligned time without it, which no shifted copy would show.
"""

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.calibration import Calibration, MobilityLine, RtMap
from diarena.data.library import Library
from diarena.data.priors import Priors
from diarena.data.scores import ErrorRates, Score, Scores
from diarena.run.peak_table import peak_table
from diarena.run.search import without_conflicts
from diarena.run.search_space import MIN_FRAGMENTS, SearchSpace
from diarena.run.searcher import Candidates, Searcher
from diarena.stages import checks
from diarena.stages.batch import ChosenPeaks
from diarena.statistics import best_per_group

NULLS = 4
"""Shifted copies per precursor. More count the errors more finely, and each costs a search."""
_WINDOW_SIGMAS = 4  # the half-width of a window, in the median scatter; at least a peak width
# In half-widths: far enough that no two windows touch, and near enough to have the same background.
# A precursor takes the first that lie within the run.
_SHIFTS = np.array([3, -3, 6, -6, 9, -9, 12, -12])
_LEAST_SCATTER = 0.1  # of a peak width; no apex is known better
_LEAST_MOBILITY_SCATTER = 0.003  # a weak peak's 1/K0 is known no better
_PEAKS_PER_BATCH = 4000
_MINUTES = RtMap(library=(0, 1), minutes=(0, 1))


@dataclass(frozen=True, eq=False)
class Transfers:
    """The winner among each precursor's copies."""

    precursor: Ints  # the row in the library, rising
    shifted: Bools
    score: Floats
    peaks: pa.Table
    """Of the winners that are not shifted, as in `RunResult.peaks`."""
    priors: Priors
    window: float  # minutes to each side of a prior's time


def search_transfers(
    searcher: Searcher, calibration: Calibration, priors: Priors, called: Ints, called_rt: Floats
) -> Transfers | None:
    """Search the priors' precursors; None if the run has no room or no peaks for the nulls.

    `called` are the run's own confident precursors. They take part as owners of signal.
    """
    window = max(calibration.peak_width, _WINDOW_SIGMAS * float(np.median(priors.scatter)))
    prior, times = _times(priors.rt, window, searcher.source.axes.rt_range)
    if not len(prior):
        return None
    others = ~np.isin(called, priors.precursor[prior])
    library = searcher.space.library
    expected = library.take(priors.precursor[prior])
    owners, narrow = library.take(called[others]), calibration
    if priors.mobility is not None:
        expected, owners = (
            _at_mobility(expected, priors.mobility[prior]),
            _at_mobility(owners, np.nan),
        )
        narrow = _for_given_mobility(calibration, priors.mobility_scatter)
    copies = Library.concat([_copies(expected, times), _copies(owners, called_rt[others, None])])
    recipe = searcher.recipe
    space = SearchSpace(copies, recipe.seed)
    own = Searcher(space, searcher.run, recipe, searcher.threads, searcher.clock)
    narrow = narrow.replace(rt_map=_MINUTES, rt_window=window)
    found = own.candidates(own.rows, narrow, "transferring")
    if not len(found):
        return None
    chosen = own.choose(found, own.learn(found))
    # Unrelated peptides often share two ions, and a strong prior must not make a call of that.
    chosen = chosen.take(_fragments_seen(own, chosen, narrow) >= MIN_FRAGMENTS)
    if not len(chosen):
        return None
    chosen = own.with_joint_scores(chosen, narrow)
    chosen = chosen.take(without_conflicts(own, chosen, narrow) & (chosen.row < times.size))
    shifted = space.decoy[chosen.row]
    if shifted.all() or not shifted.any():
        return None

    of = prior[chosen.row // times.shape[1]]
    error = own.batch(chosen.row, narrow).rt_at(chosen.apex) - times.ravel()[chosen.row]
    scatter = np.maximum(priors.scatter[of], _LEAST_SCATTER * calibration.peak_width)
    false = shifted | searcher.space.decoy[priors.precursor[of]]
    score = _rescored(own, chosen, narrow, false, np.abs(error) / scatter, priors.features[of])
    order = np.lexsort((~shifted, of))  # a tie goes to a shifted copy
    wins = order[best_per_group(of[order], score[order])]
    wins = wins[score[wins] > -np.inf]

    real = wins[~shifted[wins]]
    peaks = replace(chosen.take(real), row=priors.precursor[of[real]])
    scans = own.batch(chosen.row[real], narrow).scan_at(peaks.apex)
    searcher.keep_to_scans(peaks.row, scans)
    unrated = ErrorRates(np.ones(len(real)), np.ones(len(real)))
    table = peak_table(searcher, peaks, calibration, np.full(len(real), -np.inf), unrated)
    return Transfers(priors.precursor[of[wins]], shifted[wins], score[wins], table, priors, window)


def _times(rt: Floats, window: float, span: tuple[float, float]) -> tuple[Ints, Floats]:
    """The precursors that fit in the run, and for each its own time and then its nulls'."""
    shifted = rt[:, None] + window * _SHIFTS
    # A null's window must be whole, or it would find less by chance than the real one does.
    inside = (shifted - window >= span[0]) & (shifted + window <= span[1])
    rows = np.flatnonzero((inside.sum(axis=1) >= NULLS) & (rt >= span[0]) & (rt <= span[1]))
    taken = (inside & (inside.cumsum(axis=1) <= NULLS))[rows]
    return rows, np.column_stack([rt[rows], shifted[rows][taken].reshape(-1, NULLS)])


def _at_mobility(library: Library, mobility: Floats | float) -> Library:
    return replace(library, precursors=library.precursors.assign(mobility=np.float32(mobility)))


def _for_given_mobility(calibration: Calibration, scatter: float) -> Calibration:
    """For a library whose 1/K0 are already those of the run."""
    if not (mobility := calibration.mobility):
        return calibration
    scatter = max(scatter, _LEAST_MOBILITY_SCATTER)
    same = MobilityLine(
        charge=None, predicted=False, intercept=0, slope=1, mz_slope=0, scatter=scatter
    )
    return calibration.replace(mobility=mobility.model_copy(update={"lines": (same,)}))


def _copies(library: Library, times: Floats) -> Library:
    """Each precursor once for each of its times: first as a target, then as that one's decoys."""
    original, copy = np.divmod(np.arange(times.size), times.shape[1])
    copies = library.take(original)
    table = copies.precursors.assign(
        rt=times.ravel().astype(np.float32),
        decoy=copy > 0,
        carried=False,
        partner=np.where(copy > 0, original * times.shape[1], -1).astype(np.int32),
    )
    return replace(copies, precursors=table)


def _fragments_seen(own: Searcher, chosen: Candidates, calibration: Calibration) -> Ints:
    """How many fragments of each peak have signal within its borders."""

    def count(part: slice) -> Ints:
        peaks = chosen.take(part)
        batch = own.batch_at(peaks, calibration)
        traces = batch.traces(batch.precursors.fragment_mz, peaks.start, peaks.stop)
        return np.asarray(traces.intensity.any(axis=2).sum(axis=1))

    return np.concatenate(own.map_batches(count, len(chosen), _PEAKS_PER_BATCH, "transferring"))


def _rescored(
    own: Searcher,
    chosen: Candidates,
    calibration: Calibration,
    false: Bools,
    rt_error: Floats,
    features: Floats,
) -> Floats:
    """The classifier's second step, with the priors among the scores.

    It learns from both kinds of `false` peaks: shifted copies show what chance gives, and
    transferred decoys which priors are weak.
    """
    scores, recipe = own.scores(chosen), own.recipe
    # A prior is the same for all copies, so it tells a linear model nothing.
    priors = (Score(f"prior_{n}", 0, linear=False) for n in range(features.shape[1]))
    scores = Scores(
        (*scores.columns, Score("aligned_rt_error", -1), *priors),
        np.column_stack([scores.values, rt_error, features]).astype(np.float32),
    )
    with own.stage("classification"):
        rescore = recipe.classification.rescore
        labels = replace(own.labels(chosen.row), decoy=false)

        def peaks() -> ChosenPeaks:
            return replace(own.chosen_peaks(chosen, calibration, own.rows), labels=labels)

        more = checks.asked_for(rescore, 4, chosen=peaks)
        final = rescore(scores, labels, chosen.score, recipe.seed, **more)
        return checks.checked_final_score(final, len(chosen))
