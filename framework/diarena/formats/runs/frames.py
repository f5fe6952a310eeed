"""The events of a frame, which ion mobility has spread out, as centroids in m/z and 1/K0.

Events are first put on a fine grid, which bounds the work in dense frames. A cell's key has its
column of m/z, which is one reach wide, then its mobility, then its place within the column. So in
the order of the keys, the neighbours of a cell lie in three short spans.
"""

import numpy as np

from diarena.data.arrays import Floats, Ints
from diarena.kernels import kernel

# On a timsTOF, a strong ion's events scatter by 3 to 10 ppm and 0.005 to 0.02 Vs/cm² (one SD).
REACH_PPM, REACH_MOBILITY = 25.0, 0.035
HIGHEST_MOBILITY = 5.0  # Vs/cm²; higher values are something else, such as drift times
CELLS = 16  # per reach
_COLUMN = 1 << 16
_COLUMNS, _KEY_BITS = 1 << 20, 36  # from m/z 1 to far beyond any instrument's


def gather(mz: Floats, intensity: Floats, mobility: Floats) -> tuple[Floats, Floats, Floats]:
    """From the densest down, each cell takes up the free cells within reach of it.

    The reach is an ellipse. A centroid has the summed intensity, at the weighted mean of m/z and
    of 1/K0. All values must be positive and finite, and no mobility above `HIGHEST_MOBILITY`.
    """
    mz, intensity, mobility = (
        np.require(values, np.float64, ["C", "W"]) for values in (mz, intensity, mobility)
    )
    key = _keys(np.log(mz), mobility)
    key, place, sums = _cells(key, _order(key), mz, intensity, mobility)
    spans, crowded, sparseness = _densities(key, place, sums)
    found = _take_up(place, sums, spans, crowded[_order(sparseness)])
    return found[0], found[1], found[2]


def _order(key: Ints) -> Ints:
    """A stable argsort. Sorting keys with their rows in the low bits is several times faster."""
    bits = len(key).bit_length()
    if _KEY_BITS + bits > 63:
        return np.argsort(key, kind="stable")
    packed = key << bits
    packed |= np.arange(len(key))
    packed.sort()
    packed &= (1 << bits) - 1
    return packed


@kernel
def _keys(log_mz: Floats, mobility: Floats) -> Ints:
    key = np.empty(len(log_mz), np.int64)
    for i in range(len(key)):
        x = min(max(int(log_mz[i] * (CELLS * 1e6 / REACH_PPM)), 0), _COLUMNS * CELLS - 1)
        y = int(mobility[i] * (CELLS / REACH_MOBILITY))
        key[i] = x // CELLS * _COLUMN + y * CELLS + x % CELLS
    return key


@kernel
def _cells(
    key: Ints, order: Ints, mz: Floats, intensity: Floats, mobility: Floats
) -> tuple[Ints, Ints, Floats]:
    """The rising keys; each one's x and y; its intensity, and its moments of m/z and mobility."""
    keys, place = np.empty(len(key), np.int64), np.empty((len(key), 2), np.int32)
    sums, last = np.zeros((len(key), 3)), -1
    for i in order:
        last += last < 0 or keys[last] != key[i]
        keys[last] = key[i]
        place[last, 0] = key[i] // _COLUMN * CELLS + key[i] % CELLS
        place[last, 1] = key[i] % _COLUMN // CELLS
        sums[last, 0] += intensity[i]
        sums[last, 1] += intensity[i] * mz[i]
        sums[last, 2] += intensity[i] * mobility[i]
    return keys[: last + 1], place[: last + 1], sums[: last + 1]


@kernel
def _densities(key: Ints, place: Ints, sums: Floats) -> tuple[Ints, Ints, Ints]:
    """Each cell's three spans; the cells that have a neighbour; and a number for each of those
    that falls as the signal around it rises, weighted by nearness."""
    count, slack = len(key), (CELLS + 1) * CELLS
    spans = np.empty((count, 3, 2), np.int32)
    crowded, sparseness = np.empty(count, np.int64), np.empty(count, np.int64)
    starts, stops, found = np.zeros(3, np.int64), np.zeros(3, np.int64), 0
    for i in range(count):
        density, near = 0.0, 0
        for side in range(3):
            level, start, stop = key[i] + (side - 1) * _COLUMN, starts[side], stops[side]
            while start < count and key[start] < level - slack:
                start += 1
            while stop < count and key[stop] <= level + slack:
                stop += 1
            spans[i, side, 0] = starts[side] = start
            spans[i, side, 1] = stops[side] = stop
            for j in range(start, stop):
                x, y = place[j, 0] - place[i, 0], place[j, 1] - place[i, 1]
                nearness = max(CELLS * CELLS - x * x - y * y, 0)
                density += sums[j, 0] * nearness
                near += nearness > 0
        crowded[found], sparseness[found] = i, 2**31 - np.float32(density).view(np.int32)
        found += near > 1
    return spans, crowded[:found], sparseness[:found]


@kernel
def _take_up(place: Ints, sums: Floats, spans: Ints, densest_first: Ints) -> Floats:
    """[m/z, intensity, mobility] x centroids. The `sums` move to the cells that take."""
    taken = np.zeros(len(sums), np.bool_)
    for i in densest_first:
        if taken[i]:
            continue
        taken[i] = True
        for side in range(3):
            for j in range(spans[i, side, 0], spans[i, side, 1]):
                x, y = place[j, 0] - place[i, 0], place[j, 1] - place[i, 1]
                if x * x + y * y < CELLS * CELLS and not taken[j]:
                    taken[j] = True
                    for value in range(3):
                        sums[i, value] += sums[j, value]
                    sums[j, 0] = 0
    found, count = np.empty((3, len(sums)), np.float32), 0
    for i in range(len(sums)):
        weight = sums[i, 0]
        found[0, count], found[1, count] = sums[i, 1] / weight, weight
        found[2, count] = sums[i, 2] / weight
        count += weight > 0
    return found[:, :count]
