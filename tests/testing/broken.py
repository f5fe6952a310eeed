"""Stages that each break one rule. They change the templates of `diarena plugins new`."""

from dataclasses import replace

import numpy as np

from diarena import api
from diarena.templates.stages import (
    classification,
    extraction,
    fdr,
    peak_detection,
    quantification,
    scoring,
)


def scorer(change):
    class Changed(scoring.Example):
        def score(self, batch, peaks):
            values = np.column_stack([*super().score(batch, peaks).values()])
            return change(values, batch, peaks)

    return Changed


def detector(change):
    class Changed(peak_detection.Example):
        def detect(self, batch):
            return change(super().detect(batch), batch)

    return Changed


def extractor(change):
    class Changed(extraction.Example):
        def extract(self, window, request):
            intensity, observed = super().extract(window, request)
            return change(intensity, window, request), observed

    return Changed


def classifier(change):
    class Changed(classification.Example):
        def rescore(self, scores, labels, score, seed):
            return change(score, labels)

    return Changed


def estimator(change):
    class Changed(fdr.Example):
        def estimate(self, score, decoy, decoy_ratio):
            rates = super().estimate(score, decoy, decoy_ratio)
            return replace(rates, q_value=change(rates.q_value, score))

    return Changed


def quantifier(change):
    class Changed(quantification.Example):
        def quantify(self, batch, peaks):
            found = super().quantify(batch, peaks)
            return replace(found, quantity=change(found.quantity))

    return Changed


def doubling(array):
    array *= 2
    return 1


def noise(values):
    return np.random.default_rng().uniform(0.9, 1, np.shape(values))


def is_a_real_peptide(batch):
    """A mutation decoy's b4 and y8 no longer add up to its precursor."""
    own = batch.precursors
    ends = (own.fragment_series == ord("b")) & (own.fragment_number == 4) | (
        own.fragment_number == 8
    )
    return np.abs((own.fragment_mz * ends).sum(axis=1) - 2 * own.mz) < 0.01


class Undeclared(api.Scorer):
    def score(self, batch, peaks):
        return peaks.evidence[:, None]


class FavouringTargets(api.ConflictResolver):
    def resolve(self, chosen):
        return ~chosen.labels.decoy | (np.arange(len(chosen)) % 3 == 0)


class Unmatchable(api.DecoyGenerator):
    """Its ions lie where the run has no centroid."""

    def generate(self, targets, seed):
        table = targets.precursors
        names = "W" + table["sequence"].str[1:]
        return targets.as_decoys(names, names, 1500.2 - targets.fragments.mz)


SHAPES = "shapes, types and no NaN"
THREE = "three decoys per target"
CASES = [
    ("scoring", SHAPES, "shape", scorer(lambda x, b, p: x[:, 0])),
    ("scoring", SHAPES, "numbers", scorer(lambda x, b, p: x.astype(str))),
    ("scoring", SHAPES, "finite", scorer(lambda x, b, p: x * np.nan)),
    ("scoring", SHAPES, "declare", Undeclared),
    ("scoring", "empty input", "usual form", scorer(lambda x, b, p: x + 0 * x.max())),
    ("scoring", "single input", "shape", scorer(lambda x, b, p: x[0] if len(b) == 1 else x)),
    ("scoring", "all-zero input", "finite", scorer(lambda x, b, p: x if x.any() else x * np.nan)),
    ("scoring", "inputs left unchanged", "Copy", scorer(lambda x, b, p: x * doubling(p.evidence))),
    ("scoring", "the same result twice", "Seed", scorer(lambda x, b, p: x * noise(x))),
    ("scoring", "any batch size", "its batch", scorer(lambda x, b, p: x - x.sum() / 999)),
    ("scoring", "known answer", "direction", scorer(lambda x, b, p: -x)),
    (
        "scoring",
        "entrapment",
        "from decoys",
        scorer(lambda x, b, p: x + is_a_real_peptide(b)[p.precursor, None]),
    ),
    ("extraction", SHAPES, "NaN", extractor(lambda x, w, r: np.where(x > 0, x, np.nan))),
    ("extraction", "inputs left unchanged", "Copy", extractor(lambda x, w, r: x * doubling(w.mz))),
    ("extraction", "any batch size", "its batch", extractor(lambda x, w, r: x * len(x))),
    ("extraction", "known answer", "first + j", extractor(lambda x, w, r: np.roll(x, 1, 2))),
    ("peak_detection", SHAPES, "apex", detector(lambda p, b: replace(p, apex=p.apex + 999))),
    (
        "peak_detection",
        "known answer",
        "clear peaks",
        detector(lambda p, b: replace(p, apex=p.start)),
    ),
    (
        "peak_detection",
        "entrapment",
        "from decoys",
        detector(lambda p, b: p.take(is_a_real_peptide(b)[p.precursor])),
    ),
    (
        "peak_detection",
        "known answer",
        "clear peaks",
        detector(lambda p, b: replace(p, evidence=-p.evidence)),
    ),
    (
        "classification",
        THREE,
        "are false",
        classifier(lambda x, labels: x - labels.decoy * (labels.decoy_ratio - 1)),
    ),
    ("classification", "entrapment", "are false", classifier(lambda x, labels: x - labels.decoy)),
    ("classification", "known answer", "clear hits", classifier(lambda x, labels: -x)),
    ("classification", "the same result twice", "Seed", classifier(lambda x, labels: x * noise(x))),
    ("fdr", SHAPES, "between 0 and 1", estimator(lambda q, score: q * 100)),
    ("fdr", "entrapment", "are false", estimator(lambda q, score: np.where(q < 1, q / 10, 1))),
    ("fdr", "known answer", "running minimum", estimator(lambda q, score: q * (score != 3))),
    ("quantification", SHAPES, "negative", quantifier(lambda x: -x)),
    ("quantification", "known answer", "amounts", quantifier(lambda x: 0 * x)),
    ("conflicts", "entrapment", "more readily", FavouringTargets),
    ("decoys", "entrapment", "clear hits", Unmatchable),
]
