"""How much of a peak's signal belongs to better peaks that elute with it.

A false match is often made of real peptides' fragments, a few from each. The conflict stage sees
only the case that one peptide explains half of them; these scores add up all the neighbours.
"""

import numpy as np

from diarena.api import Floats, Ints, JointScorer, RunPeaks, Score, kernel, padded
from diarena_hybrid.apex_signal import apex_signal, sharing_groups
from diarena_hybrid.evidence import FRAGMENTS

_OWNING_SHARE = 0.3  # of the peaks, by score: the rest are mostly chance, and explain nothing
_MZ_SPAN = 10_000.0  # above any fragment's m/z, so that a time slot and an m/z make one sort key


class SharedSignal(JointScorer):
    """The fragments that better peaks, at the same time and in the same window, have too."""

    spare_forms: bool = False
    """Site isomers and deamidated forms may share ions, so that `peptidoforms` can judge them."""

    columns = (
        Score("signal_share", -1, needs="spectra"),
        Score("library_share", -1, needs="spectra"),
        Score("own_fragments", needs="spectra"),
        Score("owner_lead", -1, needs="spectra"),
    )

    def score(self, chosen: RunPeaks) -> dict[str, Floats]:
        batch, apex, precursors = chosen.batch, chosen.peaks.apex, chosen.batch.precursors
        mz, isotope_step, tolerance, signal, reach = apex_signal(chosen)
        time = batch.rt_at(apex) / reach
        # Minus the log of the share of peaks that score as well, whatever the scale of the scores.
        as_good = len(chosen) - np.searchsorted(np.sort(chosen.score), chosen.score)
        standing = np.log(len(chosen) / as_good)

        owner, ion = np.nonzero((as_good <= _OWNING_SHARE * len(chosen))[:, None] & (signal > 0))
        step = isotope_step[owner, ion]
        key = np.floor(time[owner]) * _MZ_SPAN + mz[owner, ion]
        key, owner = np.r_[key, key + step], np.r_[owner, owner]  # each ion, and its first isotope
        order = np.argsort(key, kind="stable")
        lead = _leads(
            key[order],
            owner[order],
            np.where(signal > 0, mz, 0),
            tolerance,
            time,
            standing,
            sharing_groups(chosen, self.spare_forms),
            precursors.mz,
            batch.isolation_at(apex),
        )
        taken, library = lead > 0, padded(precursors.fragment_intensity, FRAGMENTS)
        return {
            "signal_share": (signal * taken).sum(axis=1) / (signal.sum(axis=1) + 1e-9),
            "library_share": (library * taken).sum(axis=1) / (library.sum(axis=1) + 1e-9),
            "own_fragments": ((signal > 0) & ~taken).sum(axis=1),
            "owner_lead": (lead * signal).sum(axis=1) / (signal.sum(axis=1) + 1e-9),
        }


@kernel
def _leads(
    key: Floats,
    owner: Ints,
    mz: Floats,
    tolerance: Floats,
    time: Floats,
    standing: Floats,
    group: Ints,
    precursor_mz: Floats,
    isolation: Floats,
) -> Floats:
    """For each ion: by how much the best other peak that has it stands above this peak, or 0."""
    lead = np.zeros(mz.shape, np.float32)
    for peak in range(mz.shape[0]):
        # An owner below the window still sends its isotopes into it.
        low, high = isolation[peak, 0] - 2, isolation[peak, 1] + 1
        for ion in range(mz.shape[1]):
            if mz[peak, ion] == 0:
                continue
            for slot in range(-1, 2):
                centre = (np.floor(time[peak]) + slot) * _MZ_SPAN + mz[peak, ion]
                at = np.searchsorted(key, centre - tolerance[peak, ion])
                while at < len(key) and key[at] < centre + tolerance[peak, ion]:
                    other = owner[at]
                    at += 1
                    # Label variants share ions rightly, and so do a target and its decoys.
                    if group[other] == group[peak] or not low <= precursor_mz[other] <= high:
                        continue
                    if abs(time[other] - time[peak]) < 1:
                        lead[peak, ion] = max(lead[peak, ion], standing[other] - standing[peak])
    return lead
