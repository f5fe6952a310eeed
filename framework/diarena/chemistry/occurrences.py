"""Where peptides occur in proteins, whatever the protease."""

from typing import Any

import numpy as np

from diarena.chemistry.strings import flat_bytes
from diarena.data.arrays import Ints, offsets_of
from diarena.kernels import kernel

_PREFIX = 4  # residues, of 5 bits each, by which a peptide is looked up


def occurrences(peptides: Any, proteins: Any) -> tuple[Ints, Ints]:
    """The numbers of a peptide and of a protein, for each place where one occurs in the other."""
    (bounds, residues), (offsets, text) = flat_bytes(peptides), flat_bytes(proteins)
    widths = np.minimum(np.diff(bounds), _PREFIX)
    pairs = [np.zeros((0, 2), np.int64)]
    for width in np.unique(widths[widths > 0]).tolist():
        rows = np.flatnonzero(widths == width)
        letters = residues[bounds[rows, None] + np.arange(width)] & 31
        prefix = letters @ 32 ** np.arange(width)[::-1]
        buckets = offsets_of(np.bincount(prefix, minlength=32**width))
        index = (width, buckets, rows[np.argsort(prefix)], bounds, residues)
        pairs.append(np.empty((_scan(offsets, text, index, pairs[0]), 2), np.int64))
        _scan(offsets, text, index, pairs[-1])
    peptide, protein = np.concatenate(pairs).T
    return peptide, protein


@kernel
def _scan(offsets: Ints, text: Ints, index: tuple[int, Ints, Ints, Ints, Ints], found: Ints) -> int:
    """Count the occurrences; fill `found` if it has rows."""
    width, buckets, rows, bounds, residues = index
    size, mask = 0, (1 << 5 * width) - 1
    for protein in range(len(offsets) - 1):
        first, last, prefix = offsets[protein], offsets[protein + 1], 0
        for end in range(first, last):
            prefix = (prefix << 5 | text[end] & 31) & mask
            start = end + 1 - width
            if start < first:
                continue
            for place in range(buckets[prefix], buckets[prefix + 1]):
                row = rows[place]
                length, same = bounds[row + 1] - bounds[row], 0
                if start + length > last:
                    continue
                while same < length and text[start + same] == residues[bounds[row] + same]:
                    same += 1
                if same == length:
                    if len(found):
                        found[size, 0], found[size, 1] = row, protein
                    size += 1
    return size
