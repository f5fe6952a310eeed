"""Quantities of samples that were measured in several fractions."""

from collections.abc import Sequence

import numpy as np

from diarena.experiment.design import runs_by
from diarena.experiment.quantities.proteins import protein_quantities
from diarena.experiment.scratch import Columns, PerRun, Scratch
from diarena.recipe.recipe import Recipe
from diarena.statistics import CONFIDENT

SUMMED = "normalised_in_sample"
_KEPT = ("precursor", "q_value", "protein_group", "gene_group", "proteotypic", "transferred")
_QUANTITIES = ("quantity", "normalised")


def sample_quantities(
    runs: Sequence[Columns], samples: Sequence[str], recipe: Recipe, scratch: Scratch
) -> Sequence[Columns]:
    """Per run: each row's protein quantities in the run's sample, and its precursor's SUMMED."""
    members = runs_by(samples)
    sums = [scratch.store(_summed([runs[run] for run in own])) for own in members.values()]
    summed = PerRun(len(sums), lambda sample: sums[sample].columns())
    groups = protein_quantities(summed, recipe, scratch)
    place = {sample: number for number, sample in enumerate(members)}

    def of_run(run: int) -> Columns:
        sample = place[samples[run]]
        own = summed[sample]
        rows = np.searchsorted(own["precursor"], runs[run]["precursor"])
        columns = groups[sample] | {SUMMED: own["normalised"]}
        return {name: values[rows] for name, values in columns.items()}

    return PerRun(len(runs), of_run)


def _summed(fractions: list[Columns]) -> Columns:
    """One row for each precursor, in order, with its best q-value.

    It sums the fractions that have the precursor at 1% FDR, or else those with that q-value.
    """
    rows = {name: np.concatenate([f[name] for f in fractions]) for name in (*_KEPT, *_QUANTITIES)}
    order = np.lexsort((rows["q_value"], rows["precursor"]))
    rows = {name: values[order] for name, values in rows.items()}
    _, best, place = np.unique(rows["precursor"], return_index=True, return_inverse=True)
    counted = ~(rows["q_value"] > np.maximum(rows["q_value"][best], CONFIDENT)[place])
    sums = {name: rows[name][best] for name in _KEPT}
    for name in _QUANTITIES:
        values = np.where(counted, np.nan_to_num(rows[name]), 0)
        sums[name] = np.bincount(place, values, len(best)).astype(np.float32)
    return sums
