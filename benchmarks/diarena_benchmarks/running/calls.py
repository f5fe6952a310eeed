"""What a method called, in one form for our searches and for the reports of others."""

from collections.abc import Mapping

import pandas as pd

from diarena import api

from ..metrics.counting import passing, ranks
from ..metrics.experiments import CALLERS, CLASS

KEY = ["Run", "Precursor.Id"]
PROTEINS = ["Protein.Ids", "Protein.Names", "Protein.Group"]
_USUAL_CUTS = (0.01, 0.02, 0.05, 0.1, 0.2)
_UNUSED = ["File.Name", "First.Protein.Description", "Decoy"]


def calls_of_result(result: api.Result) -> pd.DataFrame:
    """Every target's peak; those in the report have its columns too."""
    precursors, ids = result.library.precursors, result.library.ids
    parts = []
    for name in result.runs:
        peaks = result.run(name, ["precursor", "decoy", "q_value", "score", "rt"]).peaks.to_pandas()
        peaks = peaks[~peaks["decoy"]]
        rows = peaks["precursor"].to_numpy()
        part = {
            "Run": name,
            "Precursor.Id": ids.array[rows],
            "Stripped.Sequence": precursors["sequence"].array[rows],
            "Q.Value": peaks["q_value"].to_numpy(float),
            "CScore": peaks["score"].to_numpy(float),
            "RT": peaks["rt"].to_numpy(float),
        }
        parts.append(pd.DataFrame(part))
    calls, report = pd.concat(parts, ignore_index=True), _targets(result.report)
    lists = [name for name in report if name.startswith("Fragment.")]
    more = report.columns.difference([*calls, *lists], sort=False)
    return calls.merge(report[[*KEY, *more]], how="left", on=KEY).dropna(subset="Q.Value")


def calls_of_report(report: pd.DataFrame) -> pd.DataFrame:
    """`.attrs` has the `q_limit` at which it seems to have been cut, and `notes`."""
    calls = _targets(report)
    if len(calls) and calls["Q.Value"].isna().all():
        calls = calls.assign(**{"Q.Value": _USUAL_CUTS[0]})
        note = "The report has no q-values, so every row counts as a call at 1%. "
    else:
        calls, note = calls.dropna(subset="Q.Value"), ""
    limit = next((cut for cut in _USUAL_CUTS if len(passing(calls, cut)) == len(calls)), 1.0)
    if limit < 1:
        note += (
            f"The report is already cut at {limit:.0%} or less, so there is no curve beyond that."
        )
    calls.attrs = {"q_limit": limit, "notes": [note] if note else []}
    return calls


def _targets(report: pd.DataFrame) -> pd.DataFrame:
    targets = report[report["Decoy"] == 0] if "Decoy" in report else report
    return targets.drop(columns=_UNUSED, errors="ignore")


def naive_union(parts: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each precursor at its smallest q-value, which is then no q-value any more.

    Equal q-values are ordered by the calls' places in their own lists, as scores have no common
    scale. The calls get the classes of a consensus. Two peaks conflict if their borders do not
    overlap.
    """
    columns = [*KEY, "Stripped.Sequence", "Q.Value", "RT", "RT.Start", "RT.Stop", *PROTEINS]
    rows = pd.concat(
        part.filter(columns).assign(by=name, CScore=-_places(part)) for name, part in parts.items()
    )
    each = passing(rows).reindex(columns=[*KEY, "RT.Start", "RT.Stop", "by"]).groupby(KEY)
    kinds = pd.Series("single", each.size().index).mask(each.size() > 1, "agreed")
    kinds[each["RT.Start"].max() > each["RT.Stop"].min()] = "conflict"
    # Only a single caller's name is shown.
    classes = pd.DataFrame({CLASS: kinds, CALLERS: each["by"].first()})
    limit = min(part.attrs.get("q_limit", 1.0) for part in parts.values())
    ordered = passing(rows, limit).sort_values(["Q.Value", "CScore"], ascending=[True, False])
    calls = ordered.drop_duplicates(KEY).drop(columns="by").join(classes, on=KEY)
    calls.attrs = {"q_limit": limit}
    return calls


def _places(calls: pd.DataFrame) -> pd.Series:
    """How many calls of its run are at least as good as each."""
    return pd.Series(ranks(calls), calls.index).groupby(calls["Run"]).rank(method="max")
