"""From the evidence of fragments to the probabilities of forms, alone or two in one peak."""

import numpy as np

from diarena.api import Floats, Ints, Peptidoforms, kernel
from diarena_hybrid.form_ions import FormFragments

SHARES = (1.0, 0.7, 0.3, 0.1, 0.02)
"""Of a peak's signal, that one form may have."""
_SPLITS = np.array(
    [(1, 2), (0, 3), (0, 4)]
)  # of the major and the minor form, as indices of SHARES
# Forms that are nearer in mass take only the first split: a fainter one cannot be told from the
# other's isotopes and water losses.
ISOTOPE_SHIFT = 2.5  # Da
_MOST_MIXED = 8  # forms of a peak that may be one of two: its own, and the likeliest others
# The ions of a peak are not independent, so their log ratios are scaled down. Empirical.
_INDEPENDENCE = 0.8

_OWN, _LISTED_ISOMER, _OTHER_ISOMER, _OTHER_MASS = _ROLES = range(4)
_KINDS = len(_ROLES) * (1 + len(_ROLES) * len(_SPLITS))  # of explanation: by roles and split
_MIXED_WEIGHT = 0.1  # of an explanation by two forms, against 1 for one form, before the fit
_PRIOR_PEAKS = 2.0  # the fit gives those weights the say of so many peaks in each kind
_FITTED_Q_VALUE = 0.05  # the worse peaks are too often of no form at all
_FIT_ROUNDS = 50  # the weights have settled by then


def form_probabilities(
    forms: Peptidoforms, fragments: FormFragments, ratios: Floats, ms1: Floats, rt_fit: Floats
) -> Floats:
    """Each form's probability.

    `ratios` are log likelihood ratios [shares, fragments], and `ms1` [shares, forms]. `rt_fit` is
    the likelihood of the peak's time, for each form.
    """
    peak, count = forms.peak, len(forms.peak)
    own, mass = np.searchsorted(peak, peak), np.nan_to_num(forms.peptides.masses())
    shift = np.rint((mass - mass[own]) * 100) / 100
    role = np.where(shift != 0, _OTHER_MASS, np.where(forms.listed, _LISTED_ISOMER, _OTHER_ISOMER))
    role[own] = _OWN

    def log_likelihoods(major: Ints, minor: Ints, split: Ints) -> Floats:
        members = fragments.offsets, fragments.members
        return _summed(major, minor, _SPLITS[split], *members, ratios, shift, ms1)

    single = np.arange(count)
    alone = log_likelihoods(single, single, np.zeros(count, int))
    first, second, split = _pairs(peak, np.where(role == _OWN, np.inf, alone))
    possible = (split == 0) | (np.abs(shift[first] - shift[second]) > ISOTOPE_SHIFT)
    first, second, split = first[possible], second[possible], split[possible]
    major = np.r_[single, first]
    kind = role[major] + len(_ROLES) * np.r_[0 * single, 1 + role[second] * len(_SPLITS) + split]
    # More rivals make a second form no likelier.
    partners = np.minimum(np.bincount(peak), _MOST_MIXED)[peak[first]] - 1
    prior = np.r_[np.ones(count), _MIXED_WEIGHT / partners]

    log = _INDEPENDENCE * np.r_[alone, log_likelihoods(first, second, split)]
    of_peak, best = peak[major], np.full(len(forms.peaks), -np.inf)
    np.maximum.at(best, of_peak, log)
    posterior = prior * np.exp(log - best[of_peak]) * rt_fit[major]
    posterior *= _weights(forms, fragments, shift, of_peak * _KINDS + kind, prior, posterior)
    posterior /= np.bincount(of_peak, posterior)[of_peak]
    both = np.bincount(major, posterior) + np.bincount(second, posterior[count:], count)
    return np.minimum(both, 1)


def _pairs(peak: Ints, rank_by: Floats) -> tuple[Ints, Ints, Ints]:
    """The major form, the minor form and the split of each explanation by two forms."""
    order = np.lexsort((-rank_by, peak))
    starts = np.flatnonzero(np.diff(peak, prepend=-1))
    sizes = np.bincount(peak)
    major, minor, split = np.indices((_MOST_MIXED, _MOST_MIXED, len(_SPLITS))).reshape(3, -1)
    row, pair = np.nonzero((major != minor) & (np.maximum(major, minor) < sizes[:, None]))
    return order[starts[row] + major[pair]], order[starts[row] + minor[pair]], split[pair]


def _weights(
    forms: Peptidoforms,
    fragments: FormFragments,
    shift: Floats,
    cell: Ints,
    prior: Floats,
    posterior: Floats,
) -> Floats:
    """For each explanation, how much commoner its kind is among such peaks than `prior` says.

    Peaks are alike if they agree in having a phosphate, and in the masses of their rivals.
    """
    peaks = len(forms.peaks)
    traits = [shift < -ISOTOPE_SHIFT, (shift < 0) & (shift >= -ISOTOPE_SHIFT), shift > 0]
    group = sum((np.bincount(forms.peak, t) > 0) << bit for bit, t in enumerate(traits))
    group = 2 * group + (np.bincount(fragments.peak, fragments.phosphorylated, peaks) > 0)
    before, after = (
        np.bincount(cell, values, peaks * _KINDS).reshape(peaks, _KINDS)
        for values in (prior, posterior)
    )
    fitted = (np.bincount(forms.peak) > 1) & ~(forms.q_value > _FITTED_Q_VALUE)
    weights = np.ones((peaks, _KINDS))
    for alike in np.unique(group[fitted]):
        rows = fitted & (group == alike)
        offered, explained, weight = before[rows], after[rows], np.ones(_KINDS)
        for _ in range(_FIT_ROUNDS):
            found = weight * ((1 / (explained @ weight)) @ explained)
            weight = (found + _PRIOR_PEAKS) / ((1 / (offered @ weight)) @ offered + _PRIOR_PEAKS)
        weights[group == alike] = weight
    return weights.ravel()[cell]


@kernel
def _summed(
    major: Ints,
    minor: Ints,
    shares: Ints,
    offsets: Ints,
    members: Ints,
    ratios: Floats,
    shift: Floats,
    ms1: Floats,
) -> Floats:
    """Each explanation's log likelihood. What both forms have counts once, at its full height."""
    total = np.zeros(len(major))
    for i in range(len(major)):
        one, other = major[i], minor[i]
        large, small = shares[i, 0], shares[i, 1]
        for cleavage in range(offsets[one + 1] - offsets[one]):
            a, b = members[offsets[one] + cleavage], members[offsets[other] + cleavage]
            total[i] += ratios[0, a] if a == b else ratios[large, a] + ratios[small, b]
        same_mass = shift[one] == shift[other]
        total[i] += ms1[0, one] if same_mass else ms1[large, one] + ms1[small, other]
    return total
