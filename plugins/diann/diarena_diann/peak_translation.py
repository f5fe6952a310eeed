"""Peak translation: charge states and label variants of a peptide elute together.

Departure: a group holds its members' decoys too, which lead and follow as targets do.
"""

import numpy as np

from diarena.api import ChosenPeaks, Floats, Ints, Labels, PeakTranslator, best_per_group

_WORTH_FOLLOWING = 0.5  # the q-value of a group's best member


class FollowBestMember(PeakTranslator):
    """Members without a peak near that of their group's best are searched again around it."""

    def translate(self, chosen: ChosenPeaks, searched: Labels, elution_group: Ints) -> Floats:
        rt, group = chosen.batch.rt_at(chosen.peaks.apex), chosen.elution_group
        good = np.flatnonzero(chosen.q_value <= _WORTH_FOLLOWING)
        good = good[np.argsort(group[good], kind="stable")]
        leaders = good[best_per_group(group[good], chosen.score[good])]
        group_rt = np.full(elution_group.max() + 1, np.nan)
        group_rt[group[leaders]] = rt[leaders]
        in_place = np.abs(rt - group_rt[group]) <= chosen.batch.calibration.peak_width
        stays = np.isin(searched.pair, chosen.labels.pair[leaders])
        stays |= np.isin(searched.precursor, chosen.labels.precursor[in_place])
        return np.where(stays, np.nan, group_rt[elution_group])
