"""Inputs and checks for combiners."""

import numpy as np
import pyarrow as pa

from diarena import api
from diarena.data.arrays import Bools, Floats
from diarena.data.scores import Score
from diarena.run.run_result import SCORE_PREFIX, RunResult
from diarena.stages import checks
from diarena.stages.checks import require
from diarena.stages.combiner import Verdict
from diarena.statistics import decoy_peps, decoy_q_values
from diarena.testing.subject import Arguments, Subject, require_honest, require_sensitive


def _findings(true: int, targets: int, decoys: bool = True, engines: int = 4) -> "api.Findings":
    """Honest engines that agree on the first `true` precursors, and each err on their own."""
    rng, rows = np.random.default_rng(0), np.arange(2 * targets)
    decoy, is_true, apex = rows >= targets, rows < true, rng.uniform(0, 60, len(rows))
    results = {}
    for engine in range(engines):
        score = rng.normal(size=len(rows)) + 4.5 * is_true
        rt = np.where(is_true, apex, rng.uniform(0, 60, len(rows)))
        columns = {"precursor": rows, "decoy": decoy, "rt": rt, "fwhm": np.full(len(rows), 0.1)}
        columns |= {"rt_start": rt - 0.1, "rt_stop": rt + 0.1, "quantity": np.exp(score)}
        columns |= {"q_value": decoy_q_values(score, decoy), "pep": decoy_peps(score, decoy)}
        names = ("score", "selection_score", "main_score", f"{SCORE_PREFIX}main")
        has_peak = (rng.random(len(rows)) < 0.95) & (decoys | ~decoy)
        peaks = pa.table(columns | dict.fromkeys(names, score)).filter(has_peak)
        facts = {"targets": targets, "decoys": targets * decoys}
        results[f"engine_{engine}"] = RunResult("example", peaks, None, (Score("main"),), facts)
    return api.Findings.aligned(results, decoy, rows % targets)


class Combining(Subject):
    may_return_nan = True  # as the PEP

    def call(self, findings: "api.Findings") -> Verdict:
        verdict, shape = self.recipe.combiner.combine(findings, 0), (len(findings),)
        checks.require_type(verdict, Verdict)
        checks.checked_final_score(verdict.score, len(findings))
        checks.shaped(verdict.pep, shape, "the PEPs")
        q_value = checks.shaped(verdict.q_value, shape, "the q-values")
        require(((q_value >= 0) & (q_value <= 1)).all(), "q-values must lie between 0 and 1.")
        engine = checks.shaped(verdict.engine, shape, "the engines", np.int64)
        named = engine[:, None] == np.arange(len(findings.engines))
        require((named & (findings.row >= 0)).any(axis=1).all(), "name an engine that has a peak.")
        return verdict

    def usual(self) -> Arguments:
        return (_findings(200, 500, engines=2),)

    def single(self) -> list[Arguments]:
        return [(_findings(1, 1, engines=2),), (_findings(3, 10, engines=2),)]

    def _outcomes(self, true: int, targets: int) -> list[tuple[Floats, Bools, Bools]]:
        """With shared decoys and, if it takes those, as from reports that have none."""
        kinds = (True,) if self.recipe.combiner.needs_shared_decoys else (True, False)
        cases = (_findings(true, targets, decoys) for decoys in kinds)
        return [(self.call(own).q_value, own.decoy, own.precursor < true) for own in cases]

    def known_answer(self) -> None:
        for outcome in self._outcomes(200, 500):
            require_sensitive(*outcome)

    def entrapment(self) -> None:
        for outcome in self._outcomes(700, 3000):
            require_honest(*outcome)
        for q_value, decoy, _ in self._outcomes(0, 500):
            require(q_value[~decoy].min() > 0.01, "it makes calls on a blank. Count all errors.")
