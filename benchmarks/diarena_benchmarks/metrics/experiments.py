"""Error rates beyond a run's precursors: of proteins, of the whole experiment, and by class."""

from collections.abc import Iterator

import pandas as pd

from diarena.api import Measure, Metric, Outcome

from .counting import REPEATS, estimates, judged, passing, share

CLASS, CALLERS = "Consensus.Class", "Consensus.Engines"
_GROUP = "Protein.Group"
_LISTS = (  # the count, the pattern of the other names, the q-value, and what makes one entry
    ("proteins", "protein_{}", "PG.Q.Value", ["Run", _GROUP]),
    ("global_precursors", "global_{}", "Global.Q.Value", ["Precursor.Id"]),
    ("global_proteins", "global_protein_{}", "Global.PG.Q.Value", [_GROUP]),
)


def _entries(called: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """One row each. An entry is an entrapment if all its calls are, and present if any is."""
    rules = {"Entrapment": "all", "Present": "any", REPEATS: "first"}
    rules = {name: rule for name, rule in rules.items() if name in called}
    return called.groupby(["Seed", *by]).agg(rules).reset_index()


class ExperimentFdr(Metric):
    """Protein groups per run, and precursors and protein groups over all runs, at q <= 0.01."""

    compared = ("proteins",)

    def measure(self, outcome: Outcome) -> Iterator[Measure]:
        called = passing(outcome.calls)
        for count, names, q_value, by in _LISTS:
            if q_value not in called or (len(called) and called[q_value].isna().all()):
                continue
            item = by[-1]
            entries = _entries(passing(called[called[item] != ""], column=q_value), by)
            ratio = outcome.protein_ratio if item == _GROUP else outcome.ratio
            yield Measure(count, int((~entries["Entrapment"]).sum()))
            yield from judged(entries, estimates(entries, ratio, item), names)
            if "Present" in entries:
                yield Measure(names.format("fdp_true"), *share(entries, ~entries["Present"], item))


class RunsSeen(Metric):
    """The FDP of precursors by the number of runs that call them: false calls seldom recur."""

    def measure(self, outcome: Outcome) -> Iterator[Measure]:
        if len(table := _by_runs_seen(outcome)):
            for row in table[table["runs_seen"] == 1].to_dict("records"):
                yield from _of_group(row, "{}_seen_once")

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        return {"runs_seen": _by_runs_seen(outcome)}


def _by_runs_seen(outcome: Outcome) -> pd.DataFrame:
    if outcome.runs["Run"].nunique() < 2:
        return pd.DataFrame()
    called = passing(outcome.calls)
    seen = called.groupby(["Seed", "Precursor.Id"])["Run"].transform("size")
    entries = _entries(called.assign(runs_seen=seen), ["Precursor.Id", "runs_seen"])
    return _by_group(entries, "runs_seen", outcome.ratio, "Present")


class ConsensusClasses(Metric):
    """Count and FDP of the calls that engines agree on, that one has alone, and that conflict."""

    def measure(self, outcome: Outcome) -> Iterator[Measure]:
        for row in _by_class(outcome).to_dict("records"):
            yield from _of_group(row, "{}_" + _escaped(row["class"]))

    def tables(self, outcome: Outcome) -> dict[str, pd.DataFrame]:
        return {"classes": _by_class(outcome)}


def _escaped(name: str) -> str:
    return name.replace(" ", "_").replace("{", "{{").replace("}", "}}")


def _by_class(outcome: Outcome) -> pd.DataFrame:
    if CLASS not in outcome.calls:
        return pd.DataFrame()
    called = passing(outcome.calls)
    classes = called[CLASS]
    if CALLERS in called:
        classes = classes.mask(classes == "single", "only " + called[CALLERS])
    return _by_group(called.assign(**{"class": classes}), "class", outcome.ratio, "Right")


def _by_group(called: pd.DataFrame, by: str, ratio: float | None, good: str) -> pd.DataFrame:
    rows = []
    for value, group in called.groupby(by):
        row = {by: value, "precursors": int((~group["Entrapment"]).sum())}
        found = {name: e for name, e in estimates(group, ratio).items() if name == "fdp_combined"}
        if found:
            row["entrapments"] = int(group["Entrapment"].sum())
        if good in group:
            found["fdp_true"] = share(group, ~group[good])
        for name, estimate in found.items():
            row |= dict(zip((name, f"{name}_low", f"{name}_high"), estimate, strict=True))
        rows.append(row)
    return pd.DataFrame(rows)


def _of_group(row: dict, names: str) -> Iterator[Measure]:
    for name in ("precursors", "entrapments", "fdp_combined", "fdp_true"):
        if name in row:
            interval = [row[key] for key in (f"{name}_low", f"{name}_high") if key in row]
            yield Measure(names.format(name), row[name], *interval)
