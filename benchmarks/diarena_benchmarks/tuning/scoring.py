"""What a recipe reaches on some samples: its depth, and whether its q-values hold."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from diarena.api import Measure

from ..judging import Trial
from ..metrics.counting import CLAIM, depths
from ..metrics.curves import error_measure
from ..metrics.experiments import ExperimentFdr
from ..metrics.precursors import PrecursorFdr
from ..metrics.truth import Truth
from ..suite.reading import Suite
from .holding_out import Split

_LISTS = {
    "": "precursors",
    "protein_": "protein groups",
    "global_": "precursors over all runs",
    "global_protein_": "protein groups over all runs",
}


@dataclass(frozen=True)
class Score:
    depth: pd.Series  # per run, of each sample; empty if a search failed
    measures: dict[tuple[str, str], Measure]  # by data set and metric
    failure: str = ""

    def objection(self, start: "Score") -> str:
        """Depth ignores what q-values claim, so they are judged apart. Empty if all is well."""
        return self.failure or next(self._faults(start), "")

    def _faults(self, start: "Score") -> Iterator[str]:
        for dataset in dict.fromkeys(dataset for dataset, _ in self.measures):
            for prefix, what in _LISTS.items():
                if self.is_invalid(dataset, prefix) and not (
                    prefix and start.is_invalid(dataset, prefix)
                ):
                    yield f"Its FDR of {what} is invalid on {dataset}."
                key = dataset, f"{prefix}fdp_true"
                if key in self.measures and key in start.measures:
                    own = self.measures[key]
                    if own.low > max(CLAIM, float(start.measures[key].value)):
                        yield f"Of its {what} on {dataset}, {own.value:.1%} are false."

    def is_invalid(self, dataset: str, prefix: str = "") -> bool:
        verdict = self.measures.get((dataset, f"{prefix}verdict"))
        return verdict is not None and verdict.value == "invalid"


def score_of(trials: list[Trial], suite: Suite, samples: Split) -> Score:
    """`trials` are one recipe's, on each data set."""
    parts, measures = [], dict[tuple[str, str], Measure]()
    for trial in trials:
        if not (outcome := trial.outcome):
            return Score(pd.Series(dtype=float), {}, f"It failed. {trial.notes[0]}")
        if not (measure := error_measure(outcome)):
            failure = "It searched no entrapments, so its error cannot be measured."
            return Score(pd.Series(dtype=float), {}, failure)
        found = depths(outcome, measure.flagged, measure.weight, [CLAIM])[0][CLAIM]
        parts.append(found.set_axis(samples.sample_of(suite.datasets[trial.dataset], found.index)))
        for metric in (PrecursorFdr(), Truth(), ExperimentFdr()):
            measures |= {(trial.dataset, m.metric): m for m in metric.measure(outcome)}
    return Score(pd.concat(parts).groupby(level=0, sort=False).mean(), measures)
