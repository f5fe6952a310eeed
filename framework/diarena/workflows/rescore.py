"""The classification and fdr stages, run on another program's candidate peaks."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from diarena.data.arrays import Floats, Ints
from diarena.data.peaks import Labels
from diarena.errors import InputError
from diarena.formats.files import content_hash, write_text
from diarena.formats.peak_groups import PeakGroups, read_peak_groups
from diarena.formats.tables import write_table
from diarena.log import collected_warnings, log
from diarena.recipe.recipe import Overrides, Recipe, parse_overrides
from diarena.stages import checks
from diarena.statistics import best_per_group, is_set_aside
from diarena.store.outputs import check_outputs, replacing
from diarena.study.decoys import warn_of_competition
from diarena.study.executors import threads_for
from diarena.threads import using_threads
from diarena.version import __version__

FORMAT_VERSION = 1  # of the files in OUTPUTS
STAGES = ("classification", "fdr")
DEFAULT_IMPLEMENTATION = "pyprophet"
RATES = ["p_value", "q_value", "pep"]
OUTPUTS = ("scored.tsv", "error_table.tsv", "summary.tsv", "rescore.json")
MAX_TRAINING_GROUPS = 100_000
CUTOFFS = 51
SUMMARY_LEVELS = (0.001, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)


def rescore(
    table: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    recipe: Recipe | str | PathLike[str] | None = None,
    overrides: Overrides = (),
    seed: int | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """Classify a table of scored peak groups, and estimate their error rates.

    Parameters
    ----------
    table
        An mProphet-style table or an .osw file.
    out
        A folder that receives the result as scored.tsv, and the error tables.
    recipe
        Gives the stages `classification` and `fdr`. By default both are `pyprophet`.
    overrides
        Changes to the recipe, as for `--set` and `Recipe.load`.
    seed
        Fixes all that is random.
    threads
        The number of threads. By default all cores.

    Returns
    -------
    pd.DataFrame
        The table's rows, with scores, ranks and error rates.

    Examples
    --------
    >>> scored = diarena.rescore("features.osw", "rescored")  # doctest: +SKIP
    """
    path = Path(table)
    chosen = _recipe(recipe, overrides, seed)
    outputs = [] if out is None else [Path(out) / name for name in OUTPUTS]
    check_outputs(outputs, [path])
    threads = threads_for(threads)
    with collected_warnings() as warnings, using_threads(threads):
        groups = read_peak_groups(path)
        warn_of_competition(chosen, f"the decoys of {path}", "")
        added = _scored(groups, chosen).set_axis(groups.rows).sort_index()
        if stale := [name for name in added if name in groups.table]:
            log.warning("%s: its own %s are replaced in the results.", path, ", ".join(stale))
    scored = pd.concat([groups.table.drop(columns=stale), added], axis=1)
    if out is not None:
        record = {
            "format_version": FORMAT_VERSION,
            "job": "rescore",
            "version": __version__,
            "input": {"name": path.name, "sha256": content_hash(path)},
            **{stage: chosen.to_dict()[stage] for stage in STAGES},
            "seed": chosen.seed,
            "scores": [column.name for column in groups.scores.columns],
            "warnings": warnings,
        }
        with using_threads(threads), replacing(outputs, "rescore"):
            _write(scored, record, Path(out))
    return scored


def _recipe(
    recipe: Recipe | str | PathLike[str] | None, overrides: Overrides, seed: int | None
) -> Recipe:
    changes = parse_overrides(overrides)
    for key in changes:
        if key.split(".")[0] not in STAGES and key != "search.seed":
            raise InputError(f"--set {key}: rescoring runs only {' and '.join(STAGES)}. Set those.")
    if recipe is None:
        changes = dict.fromkeys(STAGES, DEFAULT_IMPLEMENTATION) | changes
    return Recipe.load(recipe, changes if seed is None else changes | {"search.seed": seed})


def _scored(groups: PeakGroups, recipe: Recipe) -> pd.DataFrame:
    """The added columns, in the order of `groups.scores`."""
    scores, labels, seed = groups.scores, groups.labels, recipe.seed
    sample = _training_rows(labels, seed)
    classifier = recipe.classification
    with checks.blamed("classification", recipe.names["classification"][0]):
        model = classifier.select(scores.take(sample), labels.take(sample), seed)
        first = checks.finite(model(scores, labels.peptide), (len(scores),), "scores", float)
        best = best_per_group(labels.precursor, first)
        final = classifier.rescore(scores.take(best), labels.take(best), first[best], seed)
        final = checks.checked_final_score(final, len(best))
    decoy = labels.decoy[best]
    with checks.blamed("fdr", recipe.names["fdr"][0]):
        more = checks.asked_for(recipe.fdr.estimate, 3, labels=lambda: labels.take(best))
        rates = recipe.fdr.estimate(final, decoy, float(decoy.sum() / (~decoy).sum()), **more)
        checks.check_error_rates(rates, len(best))
    null = final[decoy & np.isfinite(final)]
    p_value = rates.p_value
    if p_value is None:
        p_value = (_at_least(null, final) + 1) / (len(null) + 1)

    # A second step that rescores the best peaks leaves the others without a comparable score.
    score = first.copy()
    if not np.array_equal(final, first[best]):
        score[:] = np.nan
    score[best] = final
    # Any other peak has the rates of the best peak, of any group, at or next below its score.
    order = np.argsort(final, kind="stable")
    order = order[~is_set_aside(final, rates.q_value)[order]]
    below = np.where(np.isnan(score), 0, np.searchsorted(final[order], score, side="right"))
    by_rate = {}
    for name, values in zip(RATES, (p_value, rates.q_value, rates.pep), strict=True):
        by_rate[name] = np.r_[1.0, values[order]][below]
        by_rate[name][best] = values
    return pd.DataFrame(
        {
            "d_score": (score - null.mean()) / (null.std() or 1.0) if len(null) else score,
            **by_rate,
            "peak_group_rank": _ranks(labels.precursor, first),
        }
    )


def _training_rows(labels: Labels, seed: int) -> Ints | slice:
    """All rows of a random sample of the peptides."""
    share = MAX_TRAINING_GROUPS / (int(labels.precursor[-1]) + 1)
    if share >= 1:
        return slice(None)
    drawn = np.random.default_rng(seed).random(int(labels.peptide.max()) + 1) < share
    return np.flatnonzero(drawn[labels.peptide])


def _ranks(group: Ints, score: Floats) -> Ints:
    """1 for the highest score of each group; `group` is sorted."""
    ranks = np.empty(len(group), np.int64)
    ranks[np.lexsort((-score, group))] = np.arange(len(group)) - np.searchsorted(group, group) + 1
    return ranks


def _at_least(scores: Floats, cutoffs: Floats) -> Ints:
    """How many of the scores reach each cut-off."""
    return len(scores) - np.searchsorted(np.sort(scores), cutoffs)


def _write(scored: pd.DataFrame, record: dict[str, Any], folder: Path) -> None:
    scored_path, errors_path, summary_path, record_path = (folder / name for name in OUTPUTS)
    write_table(scored, scored_path)
    best = scored[scored["peak_group_rank"] == 1]
    in_no_list = is_set_aside(best["d_score"].to_numpy(), best["q_value"].to_numpy())
    best = best.assign(d_score=best["d_score"].mask(in_no_list, -np.inf))
    lists = _error_table(best)
    cutoffs = lists["cutoff"].to_numpy()
    steps = np.linspace(cutoffs[0], cutoffs[-1], CUTOFFS) if len(lists) else cutoffs
    decoys = _at_least(best["d_score"][best["decoy"] == 1], steps)
    errors = lists.iloc[np.searchsorted(cutoffs, steps)].assign(cutoff=steps, decoys=decoys)
    write_table(errors, errors_path)

    passing = [lists.index[lists["q_value"] <= level].min() for level in SUMMARY_LEVELS]
    summary = lists.reindex(passing).fillna({"targets": 0, "decoys": 0})
    summary.insert(0, "q_value_limit", SUMMARY_LEVELS)
    write_table(summary.astype({"targets": int, "decoys": int}), summary_path)
    write_text(record_path, json.dumps(record, indent=2) + "\n")


def _error_table(best: pd.DataFrame) -> pd.DataFrame:
    """What is called at or above each target's score, lowest cut-off first."""
    decoy = best["decoy"] == 1
    targets = best[~decoy & np.isfinite(best["d_score"])].sort_values("d_score")
    lists = targets[["d_score", *RATES]].rename(columns={"d_score": "cutoff"})
    lists = lists.drop_duplicates("cutoff", ignore_index=True)
    for name, rows in (("targets", ~decoy), ("decoys", decoy)):
        lists[name] = _at_least(best["d_score"][rows], lists["cutoff"])
    lists["fp"] = lists["q_value"] * lists["targets"]
    lists["tp"] = lists["targets"] - lists["fp"]
    # The most true targets that any list is estimated to hold stands for all that are present.
    present = lists["tp"].max()
    found = lists["tp"][::-1].cummax()[::-1]
    lists["fn"] = present - found
    lists["tn"] = (~decoy).sum() - lists["targets"] - lists["fn"]
    lists["s_value"] = found / present if present > 0 else 0.0
    return lists
