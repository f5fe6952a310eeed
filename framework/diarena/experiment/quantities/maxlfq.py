"""MaxLFQ (Cox et al. 2014): the profile that best fits the median log ratios of pairs of runs.

The scale is DIA-NN's: runs that are linked by ratios keep the mean of their largest log quantities,
each weighted by its number of links.
"""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from diarena.data.arrays import Bools, Floats, Ints
from diarena.kernels import kernel
from diarena.stages.protein_quantities import GroupQuantities, ProteinColumn, ProteinQuantifier
from diarena.statistics import CONFIDENT

_TOLERANCE = 1e-18  # of the squared residual, in log units
_SHORT = 24  # up to here, sorting by insertion is the quickest way to a median


class MaxLfq(ProteinQuantifier):
    """MaxLFQ of the precursors at 1% FDR; one shared precursor is enough for a ratio."""

    columns: ClassVar[tuple[ProteinColumn, ...]] = (
        ProteinColumn("PG.MaxLFQ", "protein_group"),
        ProteinColumn("Genes.MaxLFQ", "gene_group"),
        ProteinColumn("Genes.MaxLFQ.Unique", "proteotypic"),
    )
    reference_runs: Annotated[int, Field(ge=1)] = 50
    """Each run is compared with this many of a group's fullest runs, which bounds the cost."""

    def quantify(self, measured: GroupQuantities) -> Floats:
        quantity = np.full(measured.cells, np.nan)
        rows = measured.take(measured.q_value <= CONFIDENT)
        if len(rows):
            opens = np.diff(rows.cell, prepend=-1) > 0
            cells = np.append(np.flatnonzero(opens), len(rows))
            groups = np.flatnonzero(np.diff(rows.group[opens], prepend=-1, append=-1))
            log = np.log(rows.quantity, dtype=np.float64)
            profile = np.maximum.reduceat(log, cells[:-1])
            if len(groups) < len(cells):  # some group is in several runs
                precursor = np.unique(rows.precursor, return_inverse=True)[1]
                _fit_groups(profile, groups, cells, precursor, log, self.reference_runs)
            quantity[rows.cell[opens]] = np.exp(profile)
        return quantity


@kernel
def _fit_groups(
    profile: Floats, groups: Ints, cells: Ints, precursor: Ints, log: Floats, references: int
) -> None:
    column = np.full(len(precursor), -1)
    for group in range(len(groups) - 1):
        first, last = groups[group], groups[group + 1]
        width = 0
        for row in range(cells[first], cells[last]):
            if column[precursor[row]] < 0:
                column[precursor[row]] = width
                width += 1
        table = np.full((last - first, width), np.nan)
        for cell in range(first, last):
            for row in range(cells[cell], cells[cell + 1]):
                table[cell - first, column[precursor[row]]] = log[row]
        for row in range(cells[first], cells[last]):
            column[precursor[row]] = -1
        reference = _references(table, cells[first : last + 1], references)
        pairs, ratios = _median_ratios(table, reference)
        _least_squares(profile[first:last], pairs, ratios)


@kernel
def _references(table: Floats, cells: Ints, count: int) -> Bools:
    """Choose the runs against which ratios are taken.

    They are the `count` runs with the most precursors, and one more for each precursor that those
    lack, so that runs which share a precursor stay connected.
    """
    runs, width = table.shape
    if runs <= count + 1:
        return np.ones(runs, np.bool_)
    reference, covered = np.zeros(runs, np.bool_), np.zeros(width, np.bool_)
    for size in range(width, 0, -1):
        for run in range(runs):
            if cells[run + 1] - cells[run] == size:
                reference[run] = count > 0
                count -= 1
                for column in range(width):
                    if not (covered[column] or np.isnan(table[run, column])):
                        reference[run] = covered[column] = True
    return reference


@kernel
def _median_ratios(table: Floats, reference: Bools) -> tuple[Ints, Floats]:
    runs, width = table.shape
    pairs = np.empty((reference.sum() * runs, 2), np.int32)
    ratios, shared, size = np.empty(len(pairs)), np.empty(width), 0
    for one in range(runs):
        for other in range(runs if reference[one] else 0):
            if reference[other] and other <= one:
                continue
            count = 0
            for column in range(width):
                shared[count] = table[one, column] - table[other, column]
                count += not np.isnan(shared[count])
            if count:
                pairs[size, 0], pairs[size, 1], ratios[size] = one, other, _median(shared, count)
                size += 1
    return pairs[:size], ratios[:size]


@kernel
def _median(values: Floats, count: int) -> float:
    if count > _SHORT:
        return float(np.median(values[:count]))
    for end in range(1, count):
        carried = values[end]
        for at in range(end):  # without branches, which random ratios would defeat
            values[at], carried = min(values[at], carried), max(values[at], carried)
        values[end] = carried
    return (values[(count - 1) // 2] + values[count // 2]) / 2


@kernel
def _least_squares(profile: Floats, pairs: Ints, ratios: Floats) -> None:
    """Conjugate gradients, in place. Scaled by the links, each step keeps the weighted mean."""
    runs = len(profile)
    links, residual, direction = np.zeros(runs), np.zeros(runs), np.zeros(runs)
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        misfit = ratios[pair] - (profile[one] - profile[other])
        residual[one] += misfit
        residual[other] -= misfit
        links[one] += 1
        links[other] += 1
    before = np.inf
    for _ in range(2 * runs):
        size = 0.0
        for run in range(runs):
            size += residual[run] ** 2 / max(links[run], 1)
        if size < _TOLERANCE:
            break
        for run in range(runs):
            direction[run] = residual[run] / max(links[run], 1) + size / before * direction[run]
        before, curvature, change = size, 0.0, np.zeros(runs)
        for pair in range(len(pairs)):
            difference = direction[pairs[pair, 0]] - direction[pairs[pair, 1]]
            change[pairs[pair, 0]] += difference
            change[pairs[pair, 1]] -= difference
            curvature += difference**2
        for run in range(runs):
            profile[run] += size / curvature * direction[run]
            residual[run] -= size / curvature * change[run]
