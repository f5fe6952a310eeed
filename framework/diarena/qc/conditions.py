"""Which runs are replicates of each other."""

import re
from collections.abc import Sequence
from pathlib import Path

from diarena.experiment.design import design_of
from diarena.formats.design import read_design
from diarena.log import muted
from diarena.qc.names import distinct_parts
from diarena.recipe.recipe import Recipe


def conditions_of(runs: Sequence[str], table: Path | None = None) -> list[str]:
    """Each run's condition, from a design table or else from the names."""
    if table is None:
        return _from_names(runs)
    return list(read_design(table, runs, ["Condition"])["Condition"])


def replicates_of(runs: Sequence[str], recipe: Recipe) -> list[str]:
    """Each run's condition, with its fraction if it is one: only the same fractions are alike."""
    with muted():  # the tables have given the design's warnings
        design = design_of(runs, recipe)
    if design is None:
        return conditions_of(runs, recipe.qc.conditions)
    conditions = design.conditions
    if recipe.qc.conditions:
        conditions = conditions_of(runs, recipe.qc.conditions)
    elif not any(conditions):
        conditions = _from_names(design.sums or runs)
    pairs = zip(conditions, design.fractions, strict=True)
    return [f"{name}, fraction {fraction}" if fraction else name for name, fraction in pairs]


def _from_names(runs: Sequence[str]) -> list[str]:
    """As DIA-NN: drop what all names start and end with, and then the last number."""
    parts = (re.sub(r"\d+(?=\D*$)", "", part, count=1) for part in distinct_parts(runs))
    return [part.strip(" ._-") or "all runs" for part in parts]
