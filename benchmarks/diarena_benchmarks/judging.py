"""Every installed metric on every outcome, and the differences between methods."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from diarena import api
from diarena.api import Measure, Outcome

from .metrics.counting import REPEATS, repeats
from .metrics.samples import paired_interval, unit

_DEPTHS = ("right_at_true_fdr1", "precursors_at_equal_fdp", "precursors")
_COUNTS = (*_DEPTHS, "proteins")
_DIFFERENCES = [
    *("dataset", "method", "baseline", "metric"),
    *("difference", "low", "high", "samples", "over"),
]


@dataclass
class Trial:
    """One method on one data set."""

    dataset: str
    method: str
    baseline: str = ""
    outcome: Outcome | None = None  # None if it failed
    notes: list[str] = field(default_factory=list)
    log: str = ""
    cells: list[Path] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Benchmark:
    """What `benchmark` measured."""

    folder: Path
    results: pd.DataFrame
    """One row per data set, method and metric, as in results.tsv."""
    differences: pd.DataFrame
    """A method minus another, per run or seed, with a paired 95% interval."""
    tables: dict[str, pd.DataFrame]
    """Curves and other detail, as in the folder `tables`."""
    trials: list[Trial] = field(repr=False)

    @property
    def failed(self) -> list[tuple[str, str]]:
        """Each data set and method that failed."""
        return [(trial.dataset, trial.method) for trial in self.trials if not trial.outcome]

    def ranking(self, dataset: str) -> pd.DataFrame:
        """Rank the methods on one data set, the deepest first.

        A method whose FDR is invalid comes after all others that finished.

        Parameters
        ----------
        dataset
            Its name in the suite.

        Returns
        -------
        pd.DataFrame
            Methods by metrics. `.attrs["depth"]` names the metric that decided.
        """
        rows = self.results[self.results["dataset"] == dataset]
        table = rows.pivot(index="method", columns="metric", values="value")
        table = table.reindex(index=rows["method"].unique(), columns=rows["metric"].unique())
        depth = next((name for name in _DEPTHS if name in table), "")
        if depth:
            keys = (
                -table[depth].astype(float) / table["runs"].astype(float),
                table["verdict"] == "invalid",
                table["status"] != "ok",
            )
            table = table.iloc[np.lexsort(keys)]
        table.attrs["depth"] = depth
        return table


def judge(trials: list[Trial], out: Path) -> Benchmark:
    metrics = {name: kind() for name, kind in api.implementations("metrics").items()}
    rows: list[tuple] = []
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for trial in trials:
        measures, tables = _measured(trial, metrics) if trial.outcome else ([], {})
        status = Measure("status", "ok" if trial.outcome else "failed", note=" ".join(trial.notes))
        rows += [(trial.dataset, trial.method, *measure) for measure in (status, *measures)]
        tables["cells"] = pd.DataFrame({"cell": [f"cells/{cell.name}" for cell in trial.cells]})
        for name, table in tables.items():
            if len(table):
                named = table.assign(dataset=trial.dataset, method=trial.method)
                parts[name].append(named[["dataset", "method", *table]])
    results = pd.DataFrame(rows, columns=["dataset", "method", *Measure._fields], dtype=object)
    results = results.astype({"dataset": "str", "method": "str", "metric": "str", "note": "str"})
    results = results.astype({"low": float, "high": float})
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    differences = pd.DataFrame([*_differences(trials, tables.get("samples"))], columns=_DIFFERENCES)
    return Benchmark(out, results, differences, tables, trials)


def _measured(
    trial: Trial, metrics: dict[str, api.Metric]
) -> tuple[list[Measure], dict[str, pd.DataFrame]]:
    assert trial.outcome is not None
    measures: dict[str, Measure] = {}
    tables: dict[str, pd.DataFrame] = {}
    rows, samples = [], [*_samples(trial.outcome)]
    for name, metric in metrics.items():
        try:
            for measure in metric.measure(trial.outcome):
                if measures.setdefault(measure.metric, measure) is not measure:
                    raise ValueError(f"the name '{measure.metric}' is taken")
            tables |= metric.tables(trial.outcome)
            for sample, outcome in samples if metric.compared else ():
                own = metric.measure(outcome)
                rows += [(sample, m.metric, m.value) for m in own if m.metric in metric.compared]
        except Exception as error:  # hours of searching must not end without a report
            trial.notes.append(f"The metric '{name}' failed: {error!r}.")
            api.log.error(
                "%s on %s: %s", trial.method, trial.dataset, trial.notes[-1], exc_info=error
            )
    each = pd.DataFrame(rows, columns=["sample", "metric", "value"])
    if repeats(trial.outcome.runs) > 1:  # a run's value is the mean over its seeds
        each = each.groupby(["sample", "metric"], sort=False, as_index=False).mean()
    tables["samples"] = each
    return [*measures.values()], tables


def _samples(outcome: Outcome) -> Iterator[tuple[str, Outcome]]:
    """Each seed alone, if there are several; and each search of a run, if runs are the unit."""
    plain = outcome.runs.drop(columns=REPEATS, errors="ignore")
    calls = outcome.calls.drop(columns=REPEATS, errors="ignore")
    if plain["Seed"].nunique() > 1:
        for number, (seed, runs) in enumerate(plain.groupby("Seed", sort=False)):
            own, costs = calls[calls["Seed"] == seed], outcome.costs[number : number + 1]
            yield f"seed {seed}", replace(outcome, calls=own, runs=runs, costs=costs)
    if unit(outcome.runs) == "Run":
        for (seed, run), runs in plain.groupby(["Seed", "Run"], sort=False):
            own = calls[(calls["Seed"] == seed) & (calls["Run"] == run)]
            yield f"run {run}", replace(outcome, calls=own, runs=runs, costs=())


def _differences(trials: list[Trial], samples: pd.DataFrame | None) -> Iterator[tuple]:
    """Over runs where a measure has a value for each, and else over seeds."""
    if samples is None:
        return
    for (dataset, metric), rows in samples.groupby(["dataset", "metric"], sort=False):
        of_runs = rows["sample"].str.startswith("run ")
        over, rows = ("runs", rows[of_runs]) if of_runs.any() else ("seeds", rows)
        table = rows.pivot(index="sample", columns="method", values="value").astype(float)
        methods = [t.method for t in trials if t.dataset == dataset and t.method in table]
        for baseline, method in combinations(methods, 2):
            if len(steps := (table[method] - table[baseline]).dropna()):
                interval = paired_interval(steps, counts=metric in _COUNTS)
                yield dataset, method, baseline, metric, *interval, len(steps), over
