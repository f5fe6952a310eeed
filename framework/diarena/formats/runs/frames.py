"""The events of a frame, which ion mobility has spread out, as centroids in m/z and 1/K0."""

import numpy as np

from diarena.data.arrays import Floats, Ints
from diarena.kernels import kernel

# On a timsTOF, an ion's events scatter by 3 to 10 ppm and 0.005 to 0.02 Vs/cm² (one SD).
REACH_PPM, REACH_MOBILITY = 25.0, 0.035
HIGHEST_MOBILITY = 5.0  # Vs/cm²; higher values are something else, such as drift times
CELLS = 16  # per reach. Events of one cell are joined first, which bounds the work in dense frames
_COLUMN = 1 << 20  # in a key: a column of m/z that is one reach wide, then mobility, then m/z


def gather(mz: Floats, intensity: Floats, mobility: Floats) -> tuple[Floats, Floats, Floats]:
    """From the densest down, each event takes up the free events within reach of it.

    The reach is an ellipse. A centroid has the summed intensity, at the weighted mean of m/z and
    of 1/K0. All values must be positive and finite, and no mobility above `HIGHEST_MOBILITY`.
    """
    columns = [np.require(values, np.float64, ["C", "W"]) for values in (mz, intensity, mobility)]
    x, y = np.log(columns[0]) / (REACH_PPM * 1e-6), columns[2] / REACH_MOBILITY
    key = _keys(x, y)
    key, cells = _cells(key, np.argsort(key), x, y, *columns)
    spans, density = _densities(key, cells)
    crowded = np.flatnonzero(density)
    found = _take_up(cells, spans, density, crowded[np.argsort(-density[crowded], kind="stable")])
    return found[0], found[1], found[2]


@kernel
def _keys(x: Floats, y: Floats) -> Ints:
    key = np.empty(len(x), np.int64)
    for i in range(len(x)):
        column, within = divmod(int(np.floor(x[i] * CELLS)), CELLS)
        key[i] = column * _COLUMN + int(y[i] * CELLS) * CELLS + within
    return key


@kernel
def _cells(
    key: Ints, order: Ints, x: Floats, y: Floats, mz: Floats, intensity: Floats, mobility: Floats
) -> tuple[Ints, Floats]:
    """The rising keys, and for each: x, y, intensity, and the moments of m/z and mobility."""
    keys, cells = np.empty(len(key), np.int64), np.zeros((len(key), 5))
    last = -1
    for i in order:
        if last < 0 or keys[last] != key[i]:
            last += 1
            keys[last] = key[i]
        weight = intensity[i]
        cells[last, 0] += weight * x[i]
        cells[last, 1] += weight * y[i]
        cells[last, 2] += weight
        cells[last, 3] += weight * mz[i]
        cells[last, 4] += weight * mobility[i]
    for i in range(last + 1):
        cells[i, 0] /= cells[i, 2]
        cells[i, 1] /= cells[i, 2]
    return keys[: last + 1], cells[: last + 1]


@kernel
def _densities(key: Ints, cells: Floats) -> tuple[Ints, Floats]:
    """Each cell's possible neighbours, as a span in each of three columns, and the signal around
    it, weighted by nearness. That is 0 for a cell without a neighbour."""
    count, slack = len(key), (CELLS + 1) * CELLS
    spans, density = np.empty((count, 3, 2), np.int32), np.zeros(count)
    for side in range(3):
        start = stop = 0
        for i in range(count):
            level = key[i] + (side - 1) * _COLUMN
            while start < count and key[start] < level - slack:
                start += 1
            while stop < count and key[stop] <= level + slack:
                stop += 1
            spans[i, side, 0], spans[i, side, 1] = start, stop
            for j in range(start, stop):
                apart = (cells[j, 0] - cells[i, 0]) ** 2 + (cells[j, 1] - cells[i, 1]) ** 2
                density[i] += (j != i) * cells[j, 2] * max(1 - apart, 0.0)
    for i in range(count):
        density[i] += (density[i] > 0) * cells[i, 2]
    return spans, density


@kernel
def _take_up(cells: Floats, spans: Ints, density: Floats, densest_first: Ints) -> Floats:
    """[m/z, intensity, mobility] x centroids. The sums of `cells` move to the cells that take."""
    taken = density == 0
    for i in densest_first:
        if taken[i]:
            continue
        taken[i] = True
        for side in range(3):
            for j in range(spans[i, side, 0], spans[i, side, 1]):
                apart = (cells[j, 0] - cells[i, 0]) ** 2 + (cells[j, 1] - cells[i, 1]) ** 2
                if apart < 1 and not taken[j]:
                    taken[j] = True
                    for value in range(2, 5):
                        cells[i, value] += cells[j, value]
                    cells[j, 2] = 0
    found, count = np.empty((3, len(cells)), np.float32), 0
    for i in range(len(cells)):
        weight = cells[i, 2]
        if weight > 0:
            found[0, count], found[1, count] = cells[i, 3] / weight, weight
            found[2, count] = cells[i, 4] / weight
            count += 1
    return found[:, :count]
