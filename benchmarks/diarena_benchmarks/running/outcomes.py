"""Calls joined with what the method was not told."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from diarena import api

from ..metrics.counting import REPEATS
from ..metrics.localisation import CONFIDENCE, PEPTIDE_PRESENT
from ..metrics.truth import MOBILITY_ERROR
from .calls import KEY, PROTEINS
from .cases import Case

MISPLACED_FWHM = 1.5
"""A peak further from the true apex than this many widths is another peptide's, or noise."""


def outcome_of(
    found: Mapping[Case, pd.DataFrame],
    recipe: api.Recipe | None,
    costs: Sequence[Mapping[str, Any]],
) -> tuple[api.Outcome, list[str]]:
    """With what a reader should know about it."""
    calls, runs, notes = [], [], []
    for case, table in found.items():
        notes += table.attrs.get("notes", [])
        names = _runs(case, table, notes)
        calls.append(_labelled(case, table[table["Run"].isin(names)]))
        runs.append(_described(case, names))
    searched = np.sum(
        [case.searched(recipe) for case in found if case.data.has_entrapments], axis=0
    )
    ratios = [e / n if e and n else None for e, n in searched] if searched.ndim else [None, None]
    repeats = {REPEATS: len(found)} if len(found) > 1 and case.data.search_seeds else {}
    outcome = api.Outcome(
        pd.concat(calls, ignore_index=True).assign(**repeats),
        pd.concat(runs, ignore_index=True).assign(**repeats),
        ratio=ratios[0],
        protein_ratio=ratios[1],
        q_limit=min(table.attrs.get("q_limit", 1.0) for table in found.values()),
        amounts=next(iter(found)).data.amounts,
        costs=costs,
    )
    return outcome, [*dict.fromkeys(notes)]


def _runs(case: Case, calls: pd.DataFrame, notes: list[str]) -> list[str]:
    """The data set's runs, unless a report knows none of them."""
    own = [api.run_name(run) for run in case.data.runs] or [*case.data.conditions]
    theirs = calls["Run"].unique().tolist()
    if theirs and not {*own} & {*theirs}:
        if own:
            notes.append(
                f"The report has none of the data set's runs, so all its {len(theirs)} count "
                f"(such as '{theirs[0]}'). Check that it belongs to this data set."
            )
        return theirs
    if others := sorted({*theirs} - {*own}):
        notes.append(f"Left out {len(others)} runs that the data set lacks, such as '{others[0]}'.")
    if theirs and (missing := sorted({*own} - {*theirs})):
        notes.append(f"There is no row for {len(missing)} of the runs, such as '{missing[0]}'.")
    return own


def _described(case: Case, names: list[str]) -> pd.DataFrame:
    conditions = [case.data.conditions.get(name, "") for name in names]
    runs = pd.DataFrame({"Run": names, "Condition": conditions}, dtype="str").assign(Seed=case.seed)
    if case.truth is not None:
        present = (case.truth["Amount"] > 0).groupby(case.truth["Run"]).sum()
        runs["Present"] = runs["Run"].map(present).fillna(0)
    return runs


def _labelled(case: Case, calls: pd.DataFrame) -> pd.DataFrame:
    calls = calls.reset_index(drop=True)
    calls.attrs = {}
    labels = case.label(calls["Stripped.Sequence"], calls.filter(PROTEINS))
    calls = calls.assign(Seed=case.seed, **labels)
    if case.pairs:
        calls["Partner"] = calls["Precursor.Id"].map(case.pairs).astype("str")
    return calls if case.truth is None else with_truth(calls, case.truth)


def with_truth(calls: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """With `Present` and `Right`. A report without RTs can only be judged by presence."""
    known = calls[KEY].merge(truth, how="left", on=KEY).set_axis(calls.index)
    present, distance = known["Amount"] > 0, (calls.get("RT", np.nan) - known["RT"]).abs()
    if CONFIDENCE in calls:
        in_any_form = _peptides(calls).isin(_peptides(truth[truth["Amount"] > 0]))
        calls = calls.assign(**{PEPTIDE_PRESENT: in_any_form})
    if "IM" in calls and "IM" in known:
        calls = calls.assign(**{MOBILITY_ERROR: calls["IM"] - known["IM"]})
    return calls.assign(
        Present=present, Right=present & ~(distance > MISPLACED_FWHM * known["FWHM"])
    )


def _peptides(table: pd.DataFrame) -> pd.MultiIndex:
    """Each row's run, and its sequence and charge without modifications."""
    bare = table["Precursor.Id"].str.replace(r"\([^()]*\)", "", regex=True)
    return pd.MultiIndex.from_arrays([table["Run"], bare])
