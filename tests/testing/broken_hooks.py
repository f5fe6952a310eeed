"""Faults of the widened contracts, and of the stages beyond the first six."""

import importlib
from dataclasses import replace

import numpy as np

from diarena import api
from diarena.study.refinement.second_pass import at_peaks
from diarena.study.refinement.spectra import with_measured_spectra
from testing.broken import SHAPES, THREE, doubling, noise

METHODS = {
    "decoys": "rearrange",
    "calibration": "calibrate",
    "peak_translation": "translate",
    "spectrum_prediction": "predict",
    "rt_prediction": "predict",
    "mobility_prediction": "predict",
    "screen": "evidence",
    "alignment": "align",
    "refinement": "refine",
    "combiner": "combine",
    "normalisation": "factors",
    "protein_inference": "infer",
    "protein_fdr": "estimate",
    "protein_quantities": "quantify",
    "joint_scoring": "score",
    "scoring": "score",
    "conflicts": "resolve",
    "peptidoforms": "probabilities",
}


def case(stage, check, advice, change):
    """The stage's template, with change(its result, *its arguments) as the result."""
    template = importlib.import_module(f"diarena.templates.stages.{stage}").Example

    def changed(self, *arguments):
        return change(getattr(template, METHODS[stage])(self, *arguments), *arguments)

    return stage, check, advice, type("Changed", (template,), {METHODS[stage]: changed})


def in_seconds(alignment):
    return replace(alignment, scatter=tuple(60 * value for value in alignment.scatter))


def mutated_residue(peptides, mz, charge):
    return peptides.sequences().str[1].isin([*"LVS"]).to_numpy(float)


def mass_error(peptides, mz, charge):
    return np.round(peptides.masses() - (mz - api.PROTON) * charge, 2)


def starts_with_proline(peptides, mz=None, charge=None):
    return peptides.sequences().str.startswith("P").to_numpy(float)


def proline_after_site(peptides, mz, charge):
    return peptides.sequences().str.contains("[KR]P").to_numpy(float)


def cheats(trait, kind):
    """Each adds only a little of the trait to an honest result."""

    def added(scores, batch, peaks):
        term = trait(batch.peptides, batch.precursors.mz, batch.precursors.charge)
        return {name: values + 1e-3 * term[peaks.precursor] for name, values in scores.items()}

    def joint(scores, chosen):
        return added(
            {name: values.round() for name, values in scores.items()}, chosen.batch, chosen.peaks
        )

    class Screen(api.Screen):
        def evidence(self, run, slices):
            return (trait(part.peptides, part.mz, part.charge) for part in slices)

    return [
        case("scoring", "blind to sequences", kind, added),
        case("joint_scoring", "blind to sequences", kind, joint),
        ("screen", "blind to sequences", kind, Screen),
    ]


def by_mass(scores, chosen):
    own = chosen.batch.precursors
    return dict.fromkeys(scores, mass_error(chosen.batch.peptides, own.mz, own.charge))


def only_targets_retimed(refined, done):
    peaks, table = done.best_peaks(1.0), done.library.precursors
    rt = peaks["reference_rt"].reindex(table.index).fillna(table["rt"])
    return replace(done.library, precursors=table.assign(rt=rt.mask(table["decoy"], table["rt"])))


def only_lucky_targets(refined, done):
    peaks = done.best_peaks(0.7)
    peaks = peaks[~done.library.precursors["decoy"][peaks.index]]
    return done.with_new_decoys(
        with_measured_spectra(at_peaks(done.library, peaks), done.measure(peaks))
    )


def naive_union(verdict, findings, seed):
    return api.Verdict.of_q_values(verdict.engine, findings.q_value.min(axis=1))


def uncorrected(q_value, evidence):
    best = np.ones(len(q_value))
    np.minimum.at(best, evidence.group, evidence.p_value)
    return best


def blank_for_reversed(values, peptides, *rest, blank):
    odd = starts_with_proline(peptides) > 0
    values[odd if values.ndim == 1 else np.repeat(odd, peptides.lengths - 1)] = blank
    return values


class ByTotal(api.Normaliser):
    def factors(self, runs):
        return [np.full(len(run), 1 / (1 + np.nansum(run.quantity))) for run in runs]


class RatioTwice(api.FdrEstimator):
    def estimate(self, score, decoy, decoy_ratio):
        q_value = api.decoy_q_values(score, decoy, decoy_ratio * max(decoy_ratio, 1))
        return api.ErrorRates(q_value, q_value)


class TiesToTargets(api.FdrEstimator):
    def estimate(self, score, decoy, decoy_ratio, labels=None):
        best = np.full(labels.pair.max(initial=0) + 1, -np.inf)
        best[labels.pair[~decoy]] = score[~decoy]
        beaten = decoy & (score <= best[labels.pair])
        q_value = api.decoy_q_values(np.where(beaten, -np.inf, score), decoy, decoy_ratio)
        return api.ErrorRates(q_value, q_value)


class PeeksAtChosen(api.Classifier):
    def select(self, scores, labels, seed):
        return lambda scores, peptide: scores.main

    def rescore(self, scores, labels, score, seed, chosen=None):
        return score if chosen is None else score - chosen.labels.decoy


KNOWN, FAIR, TWICE = "known answer", "entrapment", "the same result twice"
CASES = [
    *cheats(mutated_residue, "mutated"),
    *cheats(mass_error, "mutated"),
    *cheats(starts_with_proline, "reversed"),
    *cheats(proline_after_site, "reversed"),
    case("scoring", SHAPES, "do not match", lambda x, b, p: {"other": p.evidence}),
    case("peptidoforms", "known answer", "sure of forms", lambda _, forms: forms.listed * 1.0),
    case("peptidoforms", "known answer", "clear sites", lambda found, forms: found * 0 + 0.5),
    case("peptidoforms", SHAPES, "lie in 0..1", lambda found, forms: found + 1),
    case("joint_scoring", FAIR, "from decoys", by_mass),
    case("screen", KNOWN, "clear hits", lambda x, run, s: [np.minimum(-own, 0) for own in x]),
    case("screen", SHAPES, "each slice", lambda x, run, s: [next(x)]),
    ("fdr", THREE, "are false", RatioTwice),
    ("fdr", FAIR, "tied scores", TiesToTargets),
    ("classification", FAIR, "are false", PeeksAtChosen),
    case("decoys", KNOWN, "returns the targets", lambda x, peptides, seed: peptides),
    case("calibration", KNOWN, "Widen", lambda x, trials: x.replace(ms2_tolerance=2)),
    case("conflicts", KNOWN, "share nothing", lambda keep, chosen: ~keep),
    case("peak_translation", KNOWN, "minutes", lambda x, *_: 60 * x),
    case(
        "peak_translation",
        FAIR,
        "from decoys",
        lambda x, c, searched, g: np.where(searched.decoy, np.nan, x),
    ),
    case("spectrum_prediction", KNOWN, "The columns", lambda x, *_: x[:, ::-1]),
    case("spectrum_prediction", FAIR, "reversed", lambda *a: blank_for_reversed(*a, blank=0)),
    case("mobility_prediction", KNOWN, "give 1/K0", lambda x, *_: 1 / x),
    case("mobility_prediction", FAIR, "reversed", lambda *a: blank_for_reversed(*a, blank=np.nan)),
    case("rt_prediction", KNOWN, "sign", lambda x, *_: -x),
    case("rt_prediction", FAIR, "reversed", lambda *a: blank_for_reversed(*a, blank=np.nan)),
    case("rt_prediction", "any batch size", "its batch", lambda x, *_: x - x.mean()),
    case("rt_prediction", "any number of threads", "threads", lambda x, p, threads: x + threads),
    case("alignment", KNOWN, "together", lambda x, runs: [*x][::-1]),
    case("alignment", KNOWN, "in minutes", lambda x, runs: [*map(in_seconds, x)]),
    case("alignment", SHAPES, "each run", lambda x, runs: [*x][1:]),
    case("refinement", FAIR, "are false", only_targets_retimed),
    case("refinement", FAIR, "are false", only_lucky_targets),
    case("refinement", KNOWN, "clear hits", lambda x, done: x.take(x.pairs < 50)),
    case("combiner", FAIR, "are false", naive_union),
    case("combiner", KNOWN, "clear hits", lambda x, *_: replace(x, q_value=1 - x.q_value / 2)),
    case("combiner", SHAPES, "has a peak", lambda x, *_: replace(x, engine=0 * x.engine)),
    case("normalisation", KNOWN, "smaller one", lambda x, runs: [1 / own for own in x]),
    case("normalisation", TWICE, "Seed", lambda x, runs: [own * noise(own) for own in x]),
    case(
        "normalisation",
        "inputs left unchanged",
        "Copy",
        lambda x, runs: [own * doubling(runs[0].quantity) for own in x],
    ),
    ("normalisation", FAIR, "decoys change", ByTotal),
    case("protein_inference", KNOWN, "its own proteins", lambda x, candidates: x[::-1]),
    case(
        "protein_inference", KNOWN, "less evidence", lambda x, c: [own[-1:] for own in c.proteins]
    ),
    case("protein_fdr", FAIR, "are false", uncorrected),
    case("protein_fdr", KNOWN, "clear hits", lambda x, evidence: np.ones(len(x))),
    case("protein_fdr", THREE, "are false", lambda x, e: np.where(x < 1, x / e.decoy_ratio, 1)),
    case("protein_quantities", KNOWN, "logarithms", lambda x, measured: np.log(x)),
    case("protein_quantities", "any batch size", "its batch", lambda x, measured: x / x.sum()),
]
