"""The b and y ions of all forms of each peak, computed from the sequences and measured in the run.

A *cleavage* is a series and a number, such as y7. Forms that have the same modifications within it
share one *fragment*. A fragment has four ions: with one or two charges, each intact and, if it
holds a phosphate, without H3PO4.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from diarena.api import ISOTOPE_STEP, PROTON, Bools, Floats, Ints, Peptidoforms, padded
from diarena_hybrid import likelihood
from diarena_hybrid.evidence import FRAGMENTS, TINY, evidence_of, peak_sigma

PHOSPHATE = 79.966331  # HPO3
_H3PO4 = 97.976896
_CHARGE = np.array([1, 1, 2, 2])
_LOSES = np.array([False, True, False, True])
_SAME_MZ = 0.02  # Th, within which a library's fragment is the computed one
_REACH_SIGMAS = 2.2  # of the elution profile, on each side of the apex; it holds 97% of a peak
_AT_ONCE = 20_000  # fragments whose traces are held together
_MASS_PER_ISOTOPE = 1850  # an ion's M+1 is as tall as its M at this mass, by averagine
_ISOTOPE_MARGIN = 1.3  # for the noise of both heights, and for windows that cut an isotope pattern
# An unlisted ion's height over that of the weakest listed one.
_MOST_RATIO = 2  # a taller one is more likely interference
_USUAL_RATIO = 0.2  # empirical; what is assumed until the run shows otherwise
_USUAL_WEIGHT = 10  # as so many ions


@dataclass(frozen=True)
class FormFragments:
    """The distinct fragments of some peaks. Arrays are [fragments] unless noted."""

    peak: Ints
    cleavage: Ints  # numbered over all peaks
    series: Ints
    number: Ints
    mz: Floats  # intact, with one charge
    phosphorylated: Bools
    shift: Floats  # its mass less that of the peak's own form
    shared: Bools  # all forms of the peak have it
    offsets: Ints  # form i has the fragments members[offsets[i]:offsets[i + 1]], by cleavage
    members: Ints

    def ion_mz(self, precursor_charge: Ints, shift: Floats | float = 0.0) -> Floats:
        """[fragments, 4]; 0 for an ion that cannot be."""
        mz = ((self.mz + shift - PROTON)[:, None] - _H3PO4 * _LOSES) / _CHARGE + PROTON
        possible = precursor_charge[self.peak, None] >= _CHARGE
        return np.where(possible & (self.phosphorylated[:, None] | ~_LOSES) & (mz > 0), mz, 0)


class Signal(NamedTuple):
    """What each ion's trace shows under its peak's elution profile."""

    height: Floats  # at the apex, over the noise floor, less what is a lighter ion's isotope
    isotope: Floats  # that isotope's height
    cosine: Floats  # with the profile
    mass_offset: Floats
    chance: Floats  # how often a spectrum has a centroid there anyway; 0 for no ion

    def take(self, rows: Ints | Bools) -> "Signal":
        return Signal(*(values[rows] for values in self))


class Expected(NamedTuple):
    """What is known of each ion without looking at its trace."""

    height: Floats  # if its form is the whole peak
    listed: Bools  # the library gives its intensity, so that height is far surer
    loses: Bools  # H3PO4

    def take(self, rows: Ints | Bools) -> "Expected":
        return Expected(self.height[rows], self.listed[rows], self.loses[rows])


def fragments_of(forms: Peptidoforms) -> FormFragments:
    peptides, peak = forms.peptides, forms.peak
    cuts = peptides.lengths - 1
    offsets = np.r_[0, np.cumsum(2 * cuts)]
    form = np.repeat(np.arange(len(peak)), 2 * cuts)
    within = np.arange(len(form)) - offsets[form]
    series, number = np.where(within % 2, ord("y"), ord("b")), within // 2 + 1
    mz = np.nan_to_num(peptides.fragment_mz(form, series, number, 1, 0.0))
    own = offsets[np.searchsorted(peak, peak)][form] + within
    shift = mz - mz[own]
    key = (own << 24) + np.rint(shift * 100).astype(np.int64)
    _, first, members, count = np.unique(key, True, True, True)

    bare = replace(peptides, shifts=peptides.shifts * (np.abs(peptides.shifts - PHOSPHATE) > 0.001))
    lighter = bare.fragment_mz(form[first], series[first], number[first], 1, 0.0)
    return FormFragments(
        peak=peak[form[first]],
        cleavage=np.unique(own[first], return_inverse=True)[1],
        series=series[first],
        number=number[first],
        mz=mz[first],
        phosphorylated=mz[first] - lighter > 1,
        shift=shift[first],
        shared=count == np.bincount(peak)[peak[form[first]]],
        offsets=offsets,
        members=members,
    )


def library_intensities(forms: Peptidoforms, fragments: FormFragments, mz: Floats) -> Floats:
    """[cleavages, 4]: the library's intensity of each ion of the peak's own form, or 0."""
    own, precursors = np.flatnonzero(np.abs(fragments.shift) < _SAME_MZ), forms.batch.precursors
    own = own[np.unique(fragments.cleavage[own], return_index=True)[1]]
    peak, ions = fragments.peak[own], mz[own].astype(np.float32)
    listed = np.zeros(ions.shape, np.float32)
    for listed_mz, intensity in zip(
        precursors.fragment_mz.T, precursors.fragment_intensity.T, strict=True
    ):
        row, ion = np.nonzero(np.abs(ions - listed_mz[peak, None]) < _SAME_MZ)
        listed[row, ion] = intensity[peak[row]]
    return listed


class Profiles:
    """Each peak's elution profile, by which any ion can be measured."""

    def __init__(self, forms: Peptidoforms) -> None:
        self._batch = batch = forms.batch
        sigma, apex = peak_sigma(batch.peak_points), forms.peaks.apex
        reach = np.ceil(_REACH_SIGMAS * sigma).astype(np.int32)
        self._first, self._stop = apex - reach, apex + reach + 1
        mz = padded(batch.precursors.fragment_mz, FRAGMENTS)
        evidence = evidence_of(batch, mz, self._first, self._stop, slice(None))
        self._profile = likelihood.fit_profile(
            evidence.odds,
            evidence.height,
            padded(batch.precursors.fragment_intensity, FRAGMENTS),
            evidence.traces.length,
            (apex - evidence.traces.first).astype(np.int32),
            sigma.astype(np.float32),
        )[0]

    def measure(self, peak: Ints, mz: Floats, charge: Ints = _CHARGE, level: int = 2) -> Signal:
        """The ions mz[i] at the peak peak[i]."""
        found = np.zeros((len(Signal._fields), *mz.shape), np.float32)
        charge = np.broadcast_to(charge, mz.shape)
        for start in range(0, len(peak), _AT_ONCE):
            part = slice(start, start + _AT_ONCE)
            found[:, part] = self._measure(peak[part], mz[part], charge[part], level)
        return Signal(*found)

    def _measure(self, peak: Ints, mz: Floats, charge: Ints, level: int) -> Signal:
        span = self._first[peak], self._stop[peak]
        own = evidence_of(self._batch, mz, *span, peak, level)
        profile = np.ascontiguousarray(self._profile[peak, : own.height.shape[2]])
        height = likelihood.ion_heights(own.odds, own.height, profile)
        # The lighter ion is sought from the observed m/z: a deamidation is 0.02 Da off an isotope.
        traces, weight = own.traces, own.height * profile[:, None]
        error = ((traces.observed_mz - traces.expected_mz[..., None]) * weight).sum(axis=2)
        observed = mz + error / (weight.sum(axis=2) + TINY)
        lighter = np.where(height > 0, observed - ISOTOPE_STEP / charge, 0)
        below = evidence_of(self._batch, lighter, *span, peak, level)
        isotope = likelihood.ion_heights(below.odds, below.height, profile)
        isotope = np.minimum(_ISOTOPE_MARGIN * isotope * mz * charge / _MASS_PER_ISOTOPE, height)
        return Signal(
            height - isotope,
            isotope,
            likelihood.cosines(own.odds, own.height, profile),
            likelihood.mass_offsets(own.height, own.error, profile),
            np.where(mz > 0, own.chance + TINY, 0),
        )


def expected_heights(
    forms: Peptidoforms, fragments: FormFragments, mz: Floats, signal: Signal
) -> Expected:
    """For the ions [fragments, 4].

    A cleavage is taken to be as easy in every form. The scale comes from its fragments in all
    forms together, so it favours none.
    """
    listed = library_intensities(forms, fragments, mz)
    cleavage, peak, peaks = fragments.cleavage, fragments.peak, len(forms.peaks)
    is_own = np.abs(fragments.shift) < _SAME_MZ
    own_phosphate = np.bincount(cleavage, fragments.phosphorylated & is_own)[cleavage] > 0
    # A fragment with a phosphate splits its signal between the intact ion and the loss.
    by_charge = listed.reshape(-1, 2, 2).sum(axis=2)
    unsplit = np.repeat(by_charge, 2, axis=1)[cleavage] * (mz > 0)
    gains = (fragments.phosphorylated & ~own_phosphate)[:, None]
    loses = (~fragments.phosphorylated & own_phosphate)[:, None]
    intensity = np.where(gains, unsplit / 2, np.where(loses, unsplit, listed[cleavage] * (mz > 0)))

    counted = (signal.height * (intensity > 0)).reshape(-1, 2, 2).sum(axis=2)
    total = np.column_stack([np.bincount(cleavage, column) for column in counted.T])
    row, charge = np.nonzero(by_charge)
    owner = peak[np.searchsorted(cleavage, row)]
    column = np.arange(len(owner)) - np.searchsorted(owner, owner)
    table = np.zeros((2, peaks, column.max(initial=0) + 1), np.float32)
    table[:, owner, column] = total[row, charge], by_charge[row, charge]
    amplitude = likelihood.amplitudes(table[0], table[1])[peak, None]

    # An unlisted ion is weaker than the listed ones, by a factor that is learnt for its kind.
    library = forms.batch.precursors.fragment_intensity
    ceiling = amplitude * np.where(library > 0, library, 1).min(axis=1)[peak, None]
    kind = _ion_kinds(forms, fragments)
    known = fragments.shared[:, None] & (intensity == 0) & (mz > 0)
    ratio = np.minimum(signal.height / (ceiling + TINY), _MOST_RATIO)[known]
    sums, counts = (np.bincount(kind[known], w, kind.max() + 1) for w in (ratio, None))
    factor = (sums + _USUAL_RATIO * _USUAL_WEIGHT) / (counts + _USUAL_WEIGHT)
    expected = np.where(intensity > 0, amplitude * intensity, ceiling * factor[kind] * (mz > 0))
    is_loss = np.broadcast_to(_LOSES, mz.shape)
    return Expected(expected.astype(np.float32), (intensity > 0) & ~gains, is_loss)


def _ion_kinds(forms: Peptidoforms, fragments: FormFragments) -> Ints:
    """By series, third of the peptide, precursor charge, fragment charge and loss."""
    precursors, peak = forms.batch.precursors, fragments.peak
    third = np.minimum(3 * fragments.number // precursors.length[peak], 2)
    kind = (third * 2 + (fragments.series == ord("y"))) * 2 + (precursors.charge[peak] > 2)
    return kind[:, None] * len(_LOSES) + np.arange(len(_LOSES))
