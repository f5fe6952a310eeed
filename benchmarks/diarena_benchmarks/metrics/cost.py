"""Time and memory."""

from collections.abc import Iterator

import pandas as pd

from diarena.api import Measure, Metric, Outcome


class Cost(Metric):
    """Wall seconds (the mean over seeds) and peak memory (the most), in all and per stage."""

    compared = ("seconds",)

    def measure(self, outcome: Outcome) -> Iterator[Measure]:
        costs = outcome.costs
        if not costs:
            return
        yield Measure("seconds", sum(cost["seconds"] for cost in costs) / len(costs))
        if all("peak_memory_mb" in cost for cost in costs):
            yield Measure("peak_memory_mb", max(cost["peak_memory_mb"] for cost in costs))
        for row in _stages(outcome).itertuples():
            yield Measure(f"seconds_{row.stage}", row.seconds)
            yield Measure(f"peak_memory_mb_{row.stage}", row.peak_memory_mb)

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        stages = _stages(outcome)
        if outcome.costs:
            total = sum(cost["seconds"] for cost in outcome.costs) / len(outcome.costs)
            rest = pd.DataFrame(
                {"stage": ["other"], "seconds": max(total - stages["seconds"].sum(), 0)}
            )
            stages = pd.concat([stages, rest]) if len(stages) else rest
        return {"time": stages}


def _stages(outcome: Outcome) -> pd.DataFrame:
    rows = [
        (name, stage["seconds"] / len(outcome.costs), stage["peak_memory_mb"])
        for cost in outcome.costs
        for name, stage in cost.get("stages", {}).items()
    ]
    table = pd.DataFrame(rows, columns=["stage", "seconds", "peak_memory_mb"])
    return (
        table.groupby("stage", sort=False)
        .agg({"seconds": "sum", "peak_memory_mb": "max"})
        .reset_index()
    )
