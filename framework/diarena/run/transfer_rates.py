"""One list of a run's own peaks and its transfers, with q-values that cover both.

A target can be called on its own peak, or as a transfer. Both routes are merged in the order of
their PEPs. A target and its decoys compete: the first of them in that list takes its place, and
what follows of that pair counts for nothing. Each route has its own evidence of false targets:

    own peaks   a decoy stands for 1 / k, with k decoys searched per target
    transfers   a shifted copy that wins stands for w / NULLS: a real peptide that this run lacks;
                a transferred decoy stands for 1 / k: a false call that recurs at one time

Decoys count with the weight that the run's own search gave them. Shifted copies have their own, w:
an absent peptide matches more often at its aligned time than at a shifted one.

Own peaks get their PEPs in two groups: those at the time that other runs give for their pair, and
the rest. Chance peaks lie anywhere, so most are among the rest, where a target then needs a higher
score. The time is the pair's, so a target and its decoys are grouped alike.

`score` stays that of the run's own search. Global and protein q-values are counted from it, so a
transfer, which repeats what other runs have shown, is no further evidence for either.
"""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Library
from diarena.formats.output_columns import EXTRA_PREFIX
from diarena.run.run_result import RunResult
from diarena.run.transfer import NULLS, Transfers
from diarena.statistics import CONFIDENT

TRANSFERRED = EXTRA_PREFIX + "Transferred"
_RATES = ("q_value", "pep")
_SHIFTED_WEIGHT = 1.7  # the excess among the better transfers of a simulated cohort
_OWN = "own_"  # before a rate: what it was without transfers


def with_transfers(result: RunResult, transfers: Transfers | None, library: Library) -> RunResult:
    """The result of a run's own search, with the transfers' peaks and error rates."""
    peaks, better = result.peaks, np.zeros(len(result.peaks), bool)
    rates = {name: peaks[name].to_numpy() for name in _RATES}
    if transfers is not None and result.calibration:
        weight = result.facts.get("decoy_weight", 1.0)
        merged = _merged(peaks, transfers, library, result.calibration.peak_width, weight)
        # With its extra decoys, a merged list can be too short for the level that the run reaches.
        if (merged[1]["q_value"] <= CONFIDENT).any() or not result.identified():
            peaks, rates, better = merged
    transferred = better & (peaks["q_value"].to_numpy() > CONFIDENT)
    own = {_OWN + name: peaks[name].to_numpy() for name in _RATES}
    columns = rates | own | {TRANSFERRED: transferred.astype(np.int64)}
    return replace(result, peaks=_assigned(peaks, columns))


def without_transfers(result: RunResult) -> RunResult:
    """With the error rates of the run's own search, in which targets and decoys had one chance."""
    peaks = result.peaks
    if _OWN + "q_value" not in peaks.column_names:
        return result
    own = {name: peaks[_OWN + name].to_numpy() for name in _RATES}
    peaks = peaks.drop_columns([TRANSFERRED, *(_OWN + name for name in _RATES)])
    return replace(result, peaks=_assigned(peaks, own))


def _merged(
    peaks: pa.Table, transfers: Transfers, library: Library, peak_width: float, weight: float
) -> tuple[pa.Table, dict[str, Floats], Bools]:
    """The peaks with their own rates, their new rates, and where the transfer was the better."""
    new = pa.concat_tables([peaks.slice(0, 0), transfers.peaks], promote_options="default")
    lacking = ~np.isin(new["precursor"].to_numpy(), peaks["precursor"].to_numpy())
    peaks = pa.concat_tables([peaks, new.filter(lacking)]).sort_by("precursor")
    precursor, q_value, rt = (peaks[name].to_numpy() for name in ("precursor", "q_value", "rt"))
    row = np.searchsorted(precursor, new["precursor"].to_numpy())
    elsewhere = np.abs(new["rt"].to_numpy() - rt[row]) > peak_width / 2
    # A call of the run itself is never moved, and a peak at another time is no support for it.
    peak_of = np.full(len(transfers.score), -1)
    peak_of[~transfers.shifted] = np.where(elsewhere & (q_value[row] <= CONFIDENT), -1, row)

    rates = {name: peaks[name].to_numpy().copy() for name in _RATES}
    better = np.zeros(len(peaks), bool)
    # A digest beside a measured library has its own q-values, as in the first pass.
    predicted = library.precursors["predicted"].to_numpy()
    for kind in np.unique(predicted[transfers.precursor]):
        for rate in rates.values():
            rate[predicted[precursor] == kind] = 1
        rows, *values = _rates(peaks, transfers, peak_of, library, predicted == kind, weight)
        rates["q_value"][rows], rates["pep"][rows], better[rows] = values

    source = np.arange(len(peaks))
    moved = np.flatnonzero(elsewhere & better[row])
    source[row[moved]] = len(peaks) + moved
    kept = {name: peaks[name].to_numpy() for name in ("score", *_RATES)}
    return _assigned(pa.concat_tables([peaks, new]).take(source), kept), rates, better


def _rates(
    peaks: pa.Table,
    transfers: Transfers,
    peak_of: Ints,
    library: Library,
    members: Bools,
    decoy_weight: float,
) -> tuple[Ints, Floats, Floats, Bools]:
    """Rows of `peaks`, their q-values and PEPs, and whether the transfer gives their place."""
    decoy, carried = (library.precursors[name].to_numpy() for name in ("decoy", "carried"))
    per_decoy = (members & ~decoy).sum() / max((members & decoy & ~carried).sum(), 1)
    stands_for = decoy_weight * np.where(carried, 1.0, per_decoy * decoy)
    precursor, score, q_value = (peaks[n].to_numpy() for n in ("precursor", "score", "q_value"))
    own = np.flatnonzero(members[precursor] & (q_value < 1))
    own = own[np.lexsort((~decoy[precursor[own]], -score[own]))]
    expected, pep = _is_expected(peaks, transfers, library)[own], np.ones(len(peaks))
    for group in filter(len, (own[expected], own[~expected])):
        pep[group] = _local_rate(stands_for[precursor[group]], ~decoy[precursor[group]], per_decoy)
    second = np.flatnonzero(members[transfers.precursor])
    second = second[np.argsort(-transfers.score[second], kind="stable")]
    of, shifted = transfers.precursor[second], transfers.shifted[second]
    false = np.where(shifted, ~decoy[of] * _SHIFTED_WEIGHT / NULLS, stands_for[of])
    second_pep = _local_rate(false, ~shifted & ~decoy[of], 1 / NULLS)

    keys = np.r_[pep[own], second_pep], -np.r_[score[own], transfers.score[second]]
    order = np.lexsort((~decoy[np.r_[precursor[own], of]], *keys[::-1]))  # a tie goes to a decoy
    row = np.r_[own, peak_of[second]][order]
    false = np.r_[stands_for[precursor[own]], false][order]
    pair = library.pairs[np.r_[precursor[own], of][order]]
    peak_places = np.flatnonzero(row >= 0)
    pairs, first = np.unique(pair[peak_places], return_index=True)
    place = peak_places[first]
    rows, decided = row[place], np.full(len(library), len(order))
    decided[pairs] = place
    false[np.arange(len(order)) > decided[pair]] = 0
    target = np.zeros(len(order), bool)
    target[place] = ~decoy[precursor[rows]]
    extra = 2 * per_decoy + 1 / NULLS  # the usual one more decoy, in each list that is merged
    fdr = (np.cumsum(false) + extra) / np.maximum(np.cumsum(target), 1)
    # Places with equal keys are in no real order, so they are counted at the end of their block.
    opens = np.r_[True, np.any([key[order][1:] != key[order][:-1] for key in keys], axis=0)]
    fdr = fdr[np.r_[opens[1:], True]][np.cumsum(opens) - 1]
    merged_q = np.minimum(np.minimum.accumulate(fdr[::-1])[::-1], 1)
    return rows, merged_q[place], _local_rate(false, target, extra)[place], order[place] >= len(own)


def _is_expected(peaks: pa.Table, transfers: Transfers, library: Library) -> Bools:
    """Which peaks lie where the priors put any member of their pair."""
    expected = np.full(len(library), np.nan)
    expected[library.pairs[transfers.priors.precursor]] = transfers.priors.rt
    error = peaks["rt"].to_numpy() - expected[library.pairs[peaks["precursor"].to_numpy()]]
    return np.asarray(np.abs(error) <= transfers.window)


def _local_rate(false: Floats, target: Bools, extra: float) -> Floats:
    """Along a list, best first: the false targets per target, as a curve that never falls."""
    from scipy.optimize import isotonic_regression

    false = np.r_[false[0] + extra, false[1:]]
    size = false + target
    used = np.flatnonzero(size)
    share = isotonic_regression(false[used] / size[used], weights=size[used]).x
    share = np.interp(np.arange(len(size)), used, share)
    return share / np.maximum(1 - share, share)


def _assigned(table: pa.Table, columns: dict[str, np.ndarray]) -> pa.Table:
    return pa.table({name: table[name] for name in table.column_names} | columns)
