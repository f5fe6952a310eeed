"""Runs the recipe's protein quantifiers on chunks of groups."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from diarena.experiment.scratch import Columns, PerRun, Scratch, Transposer
from diarena.recipe.recipe import Recipe
from diarena.stages import checks
from diarena.stages.protein_quantities import GroupQuantities, ProteinColumn, ProteinQuantifier
from diarena.statistics import CONFIDENT

_LEVELS = ("protein_group", "gene_group", "proteotypic")
_Task = tuple[str, ProteinQuantifier, ProteinColumn]


def protein_quantities(
    runs: Sequence[Columns], recipe: Recipe, scratch: Scratch
) -> Sequence[Columns]:
    """Per run, the quantifiers' columns: each row has the quantity of its group."""
    tasks: dict[str, list[_Task]] = defaultdict(list)
    names = recipe.names["protein_quantities"]
    for name, quantifier in zip(names, recipe.protein_quantities, strict=True):
        with checks.blamed("protein_quantities", name):
            for column in quantifier.columns:
                checks.require(column.level in _LEVELS, f"give columns a level of {_LEVELS}.")
                tasks[column.level].append((name, quantifier, column))
    by_group = {
        "protein_group": Transposer(scratch),
        "gene_group": Transposer(scratch),
    }
    for rows in runs:
        for level, transposer in by_group.items():
            # Rows without a group get keys of their own, lest they all fall into one chunk.
            grouped = rows[level] >= 0
            transposer.add(
                np.where(grouped, 2 * rows[level], 2 * rows["precursor"] + 1),
                proteotypic=rows["proteotypic"] >= 0,
                transferred=rows["transferred"],
                **{name: rows[name] for name in ("precursor", "q_value", "quantity", "normalised")},
            )
    tasks["gene_group"] += tasks.pop("proteotypic", [])
    parts = [by_group[level].transform(partial(_quantified, t)) for level, t in tasks.items() if t]
    return PerRun(len(runs), lambda run: {k: v for part in parts for k, v in part[run].items()})


def _quantified(tasks: list[_Task], chunk: Columns) -> Columns:
    key, run = chunk["key"], chunk["run"]
    cell = np.cumsum((np.diff(key, prepend=-1) != 0) | (np.diff(run, prepend=-1) != 0)) - 1
    columns, q_value = {}, np.nan_to_num(chunk["q_value"])
    for name, quantifier, column in tasks:
        quantity = chunk["normalised" if column.normalised else "quantity"]
        usable = (key % 2 == 0) & (quantity > 0) & np.isfinite(quantity)
        if column.level == "proteotypic":
            usable &= chunk["proteotypic"]
        # Transfers are the faintest peaks, and interference lifts those, which bends ratios towards
        # no change. So they quantify a group only in a run that has no call of its own for it.
        own = usable & ~chunk["transferred"] & (q_value <= CONFIDENT)
        usable &= ~(chunk["transferred"] & (np.bincount(cell, own) > 0)[cell])
        values = np.full(len(cell), np.nan, np.float32)
        if len(rows := np.flatnonzero(usable)):
            opens = np.diff(cell[rows], prepend=-1) > 0
            measured = GroupQuantities(
                key[rows] // 2,
                run[rows],
                np.cumsum(opens) - 1,
                chunk["precursor"][rows],
                quantity[rows].astype(np.float64),
                q_value[rows],
            )
            with checks.blamed("protein_quantities", name):
                answer = checks.shaped(
                    quantifier.quantify(measured), (measured.cells,), "the result"
                )
                checks.require(not (answer < 0).any(), "quantities must not be negative.")
            values[cell[rows[opens]]] = answer
        columns[column.name] = values[cell]
    return columns
