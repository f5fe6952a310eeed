"""The `peptidoforms` stage on one run: rival forms in, error rates of forms and sites out."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from diarena.chemistry import rival_forms
from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.calibration import Calibration
from diarena.data.scores import ErrorRates
from diarena.log import log
from diarena.run.neutral import NoPeptidoforms
from diarena.run.search_space import SearchSpace
from diarena.run.searcher import Candidates, Searcher
from diarena.stages import checks
from diarena.stages.peptidoforms import Peptidoforms, PeptidoformScorer
from diarena.statistics import CONFIDENT, q_values_of_peps

_MOST_Q_VALUE = 0.5  # worse peaks are mostly chance, so there is no form to find
_SAME_MASS = 1e-3  # Da, within which two forms are isomers
_SWITCH_ON = "Add --set peptidoforms=hybrid --set report.cut_peptidoforms=true."
_NEEDS_SPECTRA = "To compare forms, search the spectra and not chromatograms."


def form_columns(
    searcher: Searcher, chosen: Candidates, calibration: Calibration, rates: ErrorRates
) -> dict[str, Any]:
    """Columns of the peak table, in the order of `chosen`; none if no forms are compared.

    `form_pep` and `form_q_value` are NaN for a peak without a rival, whose q-value stands.
    """
    space, stage = searcher.space, searcher.recipe.peptidoforms
    target, modified = ~space.decoy[chosen.row], space.may_have_rivals[chosen.row]
    called, has_spectra = (
        target & (rates.q_value <= CONFIDENT),
        "spectra" in searcher.source.provides,
    )
    if isinstance(stage, NoPeptidoforms) or not has_spectra:  # finished traces lack rivals' ions
        _warn_of_rivals(space, chosen.row[called], _SWITCH_ON if has_spectra else _NEEDS_SPECTRA)
        return {}
    pep, q_value, confidence = np.full((3, len(chosen)), np.nan)
    occupancy = np.full(len(chosen), None, object)
    judged = target & ~(rates.q_value > _MOST_Q_VALUE)
    pep[target & modified & ~judged] = q_value[target & modified & ~judged] = 1
    if (modified & judged).any():
        rows = chosen.row[judged]
        with searcher.stage("peptidoforms"):
            forms = Peptidoforms(
                searcher.batch_at(chosen.take(judged), calibration),
                chosen.take(judged).peaks(),
                rates.q_value[judged],
                *forms_of(space, rows),
            )
            probability = checked_probabilities(stage, forms)
            pep[judged], q_value[judged] = _error_rates(forms, probability, rates.pep[judged])
            confidence[judged], occupancy[judged] = _sites(forms, probability, rates.pep[judged])
    if unsure := int((called & (q_value > CONFIDENT)).sum()):
        log.info(
            "%s: the form of %s calls is not sure at 1%% FDR", searcher.run.name, f"{unsure:,}"
        )
    return {
        "form_pep": pep,
        "form_q_value": q_value,
        "site_confidence": confidence,
        "site_probabilities": pa.array(occupancy, pa.string()),
    }


def _error_rates(forms: Peptidoforms, probability: Floats, pep: Floats) -> tuple[Floats, Floats]:
    """Each peak's PEP and q-value as the form that it names; NaN if that has no rival.

    A call is right if its sequence is there and its form is. A chance match looks like its own
    form, having been chosen for that, while only a share s of the true sequences do. So among the
    peaks that look right, a chance match has 1 / s times the odds that its PEP gives.
    """
    own, mass = np.searchsorted(forms.peak, np.arange(len(pep))), forms.peptides.masses()
    pep, right = np.nan_to_num(pep), probability[own]
    form_pep, q_value = np.full((2, len(pep)), np.nan)
    # Deamidated and labelled forms are few or mostly absent, and would hide among the rest.
    heavier = mass[own] - np.minimum.reduceat(mass, own) > _SAME_MASS
    for alike in (heavier, ~heavier):
        rows = alike & (np.bincount(forms.peak) > 1)
        there = 1 - pep[rows]
        share = (there @ right[rows] + 1) / (there.sum() + 1)
        form_pep[rows] = 1 - right[rows] * there * share / (pep[rows] + there * share)
        q_value[rows] = q_values_of_peps(form_pep[rows])
    return form_pep, q_value


def checked_probabilities(stage: PeptidoformScorer, forms: Peptidoforms) -> Floats:
    alone = np.bincount(forms.peak)[forms.peak] == 1
    if alone.all():
        return np.ones(len(alone))
    found = checks.finite(stage.probabilities(forms), alone.shape, "the probabilities", np.float64)
    checks.require(((found >= 0) & (found <= 1)).all(), "probabilities must lie in 0..1.")
    return np.where(alone, 1.0, found)


def forms_of(space: SearchSpace, rows: Ints) -> tuple[Ints, Peptides, Bools, Floats]:
    """The forms of these targets: the fields of `Peptidoforms` from `peak` on."""
    charge, group = space.library.precursors["charge"].to_numpy(), space.form_group
    kin = np.flatnonzero(~space.decoy & np.isin(group, group[rows]))
    peptides = space.peptides(kin)
    kinds, sequences = rival_forms.kinds_of(peptides.names), peptides.sequences().tolist()
    keys = list(zip(group[kin].tolist(), charge[kin].tolist(), sequences, strict=True))
    own = [rival_forms.form_of(peptides, place) for place in range(len(kin))]
    in_library: dict[Any, dict[rival_forms.Form, int]] = defaultdict(dict)
    for row, key, form in zip(kin.tolist(), keys, own, strict=True):
        in_library[key][form] = row

    places = np.searchsorted(kin, rows)
    forms: list[rival_forms.Form] = []
    listed: list[int] = []  # library rows, or -1
    counts = []
    for place, may in zip(places.tolist(), space.may_have_rivals[rows], strict=True):
        found = {own[place]: -1} | in_library[keys[place]]
        if may:
            for rival in rival_forms.rivals_of(sequences[place].encode(), own[place], kinds):
                found.setdefault(rival, -1)
        forms += found
        listed += found.values()
        counts.append(len(found))
    peak = np.repeat(np.arange(len(rows)), counts)
    found_in = np.array(listed, np.int64)
    rt = np.append(space.library.precursors["rt"].to_numpy(), np.nan)[found_in]
    return peak, rival_forms.with_forms(peptides.take(places[peak]), forms), found_in >= 0, rt


def _sites(
    forms: Peptidoforms, probability: Floats, pep: Floats
) -> tuple[Floats, list[str | None]]:
    """Each peak's site confidence, and its sequence with the probability of each possible site.

    Both take it as given that one of the isomers is in the sample. If the peak is a chance match,
    it says nothing of which.
    """
    peptides, peak = forms.peptides, forms.peak
    own = np.searchsorted(peak, np.arange(len(forms.peaks)))
    mass, sited = peptides.masses(), rival_forms.kinds_of(peptides.names).sited
    isomer = np.abs(mass - mass[own][peak]) < _SAME_MASS
    weight = np.where(isomer, np.maximum(probability, 1e-300), 0)
    weight /= np.minimum(np.bincount(peak, weight), 1)[peak]
    chance = np.nan_to_num(pep)[peak]
    weight = (1 - chance) * weight + chance * isomer / np.bincount(peak, isomer).clip(1)[peak]
    has_site = rival_forms.has_any(peptides, sited)[own]

    # Each form's residues are laid over those of its peak's own form.
    form = np.repeat(np.arange(len(peak)), peptides.lengths)
    place = np.arange(len(form)) + (peptides.offsets[own][peak] - peptides.offsets[:-1])[form]
    occupied = np.bincount(place, weight[form] * sited[peptides.modification], len(form))
    texts: list[str | None] = [None] * len(own)
    bounds = list(pairwise(peptides.offsets.tolist()))
    for number in np.flatnonzero(has_site):
        span = slice(*bounds[own[number]])
        residues = (peptides.residues[span], peptides.modification[span], occupied[span])
        texts[number] = "".join(
            chr(letter)
            + (f"({peptides.names[code]})" if code else "")
            + (f"{{{min(share, 1):.3f}}}" if share else "")
            for letter, code, share in zip(*(column.tolist() for column in residues), strict=True)
        )
    return np.where(has_site, weight[own], np.nan), texts


def _warn_of_rivals(space: SearchSpace, called: Ints, advice: str) -> None:
    """Warn if wrong forms alone could exceed the FDR."""
    doubtful = called[space.may_have_rivals[called]]
    if len(doubtful) <= CONFIDENT * len(called):
        return
    count = int((np.bincount(forms_of(space, doubtful)[0]) > 1).sum())
    if count > CONFIDENT * len(called):
        log.warning(
            f"{count:,} of {len(called):,} calls have a rival form: a site isomer, a deamidated "
            "form or another label. Q.Value does not tell these apart, so many may name the wrong "
            f"one. {advice}"
        )
