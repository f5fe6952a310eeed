"""One cross-validated score from all engines' scores and their agreement.

Whatever the learner sees must be alike for decoys and false targets. An engine's final score is
not: it may reject targets only, and may have been fitted to the labels. So the learner gets the
scorers' columns and the score that chose the peak. The final scores join afterwards, by rank and at
a fixed weight, which cannot magnify a bias. They steady the result where there is little to learn.
"""

from dataclasses import dataclass

import numpy as np
from pydantic import Field

from diarena.consensus.budget import Budget
from diarena.consensus.findings import Findings
from diarena.data.arrays import Bools, Floats, Ints
from diarena.learning import cross_validated_score
from diarena.run.linked_engines import cross_column
from diarena.run.run_result import SCORE_PREFIX
from diarena.stages.combiner import Combiner, Verdict
from diarena.statistics import best_per_group, decoy_q_values

_CONFIDENT = 0.1
_PLAUSIBLE = 0.5
_MOST_WIDTHS_APART = 3


@dataclass(frozen=True, eq=False)
class _Candidates:
    """Each precursor's distinct peaks, in the order of the findings."""

    row: Ints
    engine: Ints  # the first that has the peak
    backed: Bools  # [candidates, engines]: which engines chose it

    @classmethod
    def of(cls, findings: Findings) -> "_Candidates":
        repeats = np.tril(findings.same_peak, -1).any(axis=2)
        row, engine = np.nonzero((findings.row >= 0) & ~repeats)
        return cls(row, engine, findings.same_peak[row, engine])


class Joint(Combiner):
    """One score, learnt from all engines' scores and their agreement on shared decoys."""

    guarantee = (
        "One score is learnt from all engines, with cross-validation by peptide, and its q-values "
        "are counted anew on the shared decoys. The FDR holds if every engine treats decoys and "
        "false targets alike."
    )
    needs_shared_decoys = True

    engine_weight: float = Field(1.0, ge=0)
    """Of the engines' own final ranking, beside the learnt one. 0 distrusts their classifiers."""

    def combine(self, findings: Findings, seed: int) -> Verdict:
        candidates = _Candidates.of(findings)
        row, ratio = candidates.row, findings.decoy_ratio
        evidence, final = (
            np.column_stack([_evidence(own) for own in findings.column(name).T])
            for name in ("selection_score", "score")
        )
        pooled = _pooled(findings, candidates, final)
        # Other programs give only their final scores.
        start = _pooled(findings, candidates, evidence) if evidence.any() else pooled
        features = _features(findings, candidates, evidence)
        decoy, peptide = findings.decoy[row], findings.peptide[row]
        learnt = cross_validated_score(features, decoy, peptide, start, seed, ratio)
        if learnt is start and self.engine_weight:  # too few hits: the engines know better
            learnt = pooled
        score = _evidence(learnt) + self.engine_weight * _evidence(pooled)
        best = best_per_group(row, score)
        backed = candidates.backed[best]
        score = np.where((backed & _rejections(findings)).any(axis=1), -np.inf, score[best])
        rates = findings.error_rates(score)
        return Verdict(
            np.where(backed, evidence, -1).argmax(axis=1), score, rates.q_value, rates.pep
        )


class Auto(Combiner):
    """`joint` where the engines share their decoys, and `budget` otherwise."""

    @staticmethod
    def choice(shared_decoys: bool) -> tuple[str, Combiner]:
        return ("joint", Joint()) if shared_decoys else ("budget", Budget())

    def combine(self, findings: Findings, seed: int) -> Verdict:
        return self.choice(bool(findings.decoy.any()))[1].combine(findings, seed)


def _evidence(score: Floats) -> Floats:
    """-log of the share of precursors that score as high: one scale for all, blind to labels."""
    found = np.isfinite(score)
    ranked = np.sort(score[found])
    as_high = len(ranked) - np.searchsorted(ranked, score, "left")
    return np.where(found, np.log(len(score) / np.maximum(as_high, 1)), 0.0)


def _pooled(findings: Findings, candidates: _Candidates, evidence: Floats) -> Floats:
    """The summed evidence for each peak, or one engine's if the others add only noise."""
    own = evidence[candidates.row] * candidates.backed

    def hits(score: Floats) -> int:
        best = score[best_per_group(candidates.row, score)]
        q_value = decoy_q_values(best, findings.decoy, findings.decoy_ratio)
        return int((q_value[~findings.decoy] <= _CONFIDENT).sum())

    return max([own.sum(axis=1), *own.T], key=hits)


def _features(findings: Findings, candidates: _Candidates, evidence: Floats) -> Floats:
    """Each engine's scores of each peak; the median where it has not scored that peak."""
    row, rt = candidates.row, findings.column("rt")
    apart = np.abs(rt[row] - rt[row, candidates.engine, None]) / findings.peak_width
    columns = []
    for engine, result in enumerate(findings.results):
        backs = candidates.backed[:, engine]
        columns += [
            backs,
            evidence[row, engine] * backs,
            evidence[row, engine] * ~backs,
            np.fmin(apart[:, engine], _MOST_WIDTHS_APART),
        ]
        for name in ("selection_score", *(score.name for score in result.scores)):
            own = findings.values(
                engine, name if name == "selection_score" else SCORE_PREFIX + name
            )
            crossed = findings.column(cross_column(findings.engines[engine], name))
            values = np.where(backs, own[row], crossed[row, candidates.engine])
            if (known := np.isfinite(values)).any():
                columns.append(np.where(known, values, np.median(values[known])))
    return np.stack(columns, axis=1, dtype=np.float32)


def _rejections(findings: Findings) -> Bools:
    """[rows, engines]: targets that an engine found plausible and still rejected.

    That is the work of its conflict stage, which sees what no score of one precursor shows. It
    only takes targets off the list, so the count of decoys stays an upper estimate.
    """
    selection = np.nan_to_num(findings.column("selection_score"), nan=-np.inf)
    decoy, ratio = findings.decoy, findings.decoy_ratio
    plausible = [decoy_q_values(own, decoy, ratio) <= _PLAUSIBLE for own in selection.T]
    rejected = np.isneginf(findings.column("score")) & ~decoy[:, None]
    return rejected & np.column_stack(plausible)
