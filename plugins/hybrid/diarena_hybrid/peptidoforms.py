"""Which forms of its peptide a peak holds, by the ions that tell them apart.

1. Each fragment that some forms have and others lack gets a log likelihood ratio (`ion_odds`), for
   several shares that its form may have of the peak. So does each precursor mass in MS1.
2. A peak is explained by one form, or by two in some ratio. The likelihood of an explanation is
   the product over its fragments, and the fit of the RT.
   Two forms are needed since isomers often elute together, and
   then show all the ions of a site between theirs.
3. How common each kind of explanation is, is fitted to the run by expectation-maximisation. In a
   run without a label, heavy forms thus need much evidence.
4. A form's probability is that of all explanations that hold it.
"""

from dataclasses import replace

import numpy as np

from diarena.api import PROTON, Bools, Floats, Ints, Peptidoforms, PeptidoformScorer
from diarena_hybrid import form_ions
from diarena_hybrid.evidence import T_DEGREES, T_POWER
from diarena_hybrid.form_ions import PHOSPHATE, Expected, FormFragments, Profiles, Signal
from diarena_hybrid.form_mixtures import ISOTOPE_SHIFT, SHARES, form_probabilities
from diarena_hybrid.ion_odds import IonOdds

_TEACHING_Q_VALUE = 0.01  # the shared ions of such a peak are taken to be there
_TEACHING_PEAKS = 2000  # about 60,000 ions, for two dozen weights
_MEDIAN_ERROR = 0.73  # of Student's t with T_DEGREES, in units of its scale


class DecidingIons(PeptidoformScorer):
    """Weighs the ions that tell forms apart against decoy ions, and allows for two in one peak."""

    def probabilities(self, forms: Peptidoforms) -> Floats:
        probability = np.ones(len(forms.peak))
        teaches = np.zeros(len(forms.peaks), bool)
        confident = np.flatnonzero(~(forms.q_value > _TEACHING_Q_VALUE))
        teaches[confident[:: len(confident) // _TEACHING_PEAKS + 1]] = True
        used = teaches | (np.bincount(forms.peak) > 1)
        probability[used[forms.peak]] = _probabilities(_taken(forms, used), teaches[used])
        return probability


def _taken(forms: Peptidoforms, peaks: Bools) -> Peptidoforms:
    kept = peaks[forms.peak]
    return Peptidoforms(
        forms.batch.take(peaks),
        replace(forms.peaks.take(peaks), precursor=np.arange(peaks.sum(), dtype=np.int32)),
        forms.q_value[peaks],
        (np.cumsum(peaks) - 1)[forms.peak[kept]],
        forms.peptides.take(kept),
        forms.listed[kept],
        forms.library_rt[kept],
    )


def _probabilities(forms: Peptidoforms, teaches: Bools) -> Floats:
    fragments, profiles = form_ions.fragments_of(forms), Profiles(forms)
    charge = forms.batch.precursors.charge
    mz = fragments.ion_mz(charge)
    signal = profiles.measure(fragments.peak, mz)
    expected = form_ions.expected_heights(forms, fragments, mz, signal)

    known = fragments.shared & teaches[fragments.peak]
    decoy_mz = fragments.ion_mz(charge, _impossible_shifts(fragments))[known] * (mz[known] > 0)
    decoys = profiles.measure(fragments.peak[known], decoy_mz)

    taught, deciding = decoy_mz > 0, ~fragments.shared[:, None] & (mz > 0)
    model = IonOdds(
        signal.take(known).take(taught), decoys.take(taught), expected.take(known).take(taught)
    )
    ratios = np.zeros((len(SHARES), *mz.shape), np.float32)
    ratios[:, deciding] = model.log_ratios(signal.take(deciding), expected.take(deciding), SHARES)
    ms1 = _precursor_ratios(forms, profiles, model)
    return form_probabilities(forms, fragments, ratios.sum(axis=2), ms1, _rt_fits(forms, teaches))


def _rt_fits(forms: Peptidoforms, teaches: Bools) -> Floats:
    """How likely each form is to elute at its peak. One without a library RT gets the mean."""
    batch, peak = forms.batch, forms.peak
    rt, rt_map = batch.rt_at(forms.peaks.apex), batch.calibration.rt_map
    errors = np.abs(rt - batch.predicted_rt)[teaches & np.isfinite(batch.predicted_rt)]
    if rt_map is None or not len(errors):
        return np.ones(len(peak))
    scale = max(np.median(errors) / _MEDIAN_ERROR, batch.calibration.peak_width / 2)
    z = (rt[peak] - rt_map.to_minutes(forms.library_rt)) / scale
    fit, known = np.nan_to_num((1 + z**2 / T_DEGREES) ** -T_POWER), np.isfinite(z)
    count = np.bincount(peak, known)
    mean = np.where(count > 0, np.bincount(peak, fit) / np.maximum(count, 1), 1)
    return np.where(known, fit, mean[peak])


def _impossible_shifts(fragments: FormFragments) -> Floats:
    """For each shared fragment's decoy: the mass by which its peak's forms differ, or a phosphate.

    A fragment with a phosphate gains one, and one without loses one. So a decoy has the same ions,
    and its loss of H3PO4 falls on a true loss of water, just as that of a wrong isomer does.
    A shift of about one isotope is upwards, to fall on the true isotope as a deamidation does.
    """
    shift = np.full(fragments.peak[-1] + 1, np.inf)
    differs = np.abs(fragments.shift) > 0.5
    np.minimum.at(shift, fragments.peak[differs], np.abs(fragments.shift[differs]))
    shift = np.where(np.isinf(shift), PHOSPHATE, shift)[fragments.peak]
    return np.where(fragments.phosphorylated | (shift < ISOTOPE_SHIFT), shift, -shift)


def _precursor_ratios(forms: Peptidoforms, profiles: Profiles, model: IonOdds) -> Floats:
    """[shares, forms]: as for a fragment; 0 where all forms of a peak have one mass."""
    ratios, mass = np.zeros((len(SHARES), len(forms.peak)), np.float32), forms.peptides.masses()
    shift = np.rint(np.nan_to_num(mass - mass[np.searchsorted(forms.peak, forms.peak)]) * 100)
    rows = np.flatnonzero(np.bincount(forms.peak, shift != 0)[forms.peak])
    if not len(rows) or not forms.batch.has("ms1"):
        return ratios
    peak: Ints = forms.peak[rows]
    charge = forms.batch.precursors.charge[peak, None]
    signal = profiles.measure(peak, mass[rows, None] / charge + PROTON, charge, level=1)
    signal = Signal(*(values[:, 0] for values in signal))
    distinct = np.unique((peak << 24) + shift[rows].astype(np.int64), return_index=True)[1]
    total = np.bincount(peak[distinct], signal.height[distinct])[peak].astype(np.float32)
    never = np.zeros(len(rows), bool)
    ratios[:, rows] = model.log_ratios(signal, Expected(total, ~never, never), SHARES)
    return ratios
