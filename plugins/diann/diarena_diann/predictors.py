"""The linear predictors of DIA-NN (Demichev et al., Nature Methods 17, 41-44, 2020).

Both are least-squares fits to a library that the user names. The spectrum model predicts the log
ratio of successive singly charged y ions; the RT model sums what each residue contributes.

Departure: `tuned`, which DIA-NN does not have, corrects the weights by ridge regression, since a
run may offer fewer examples than the models have terms.
"""

from pathlib import Path
from typing import Self

import numpy as np
from scipy import sparse

from diarena import api
from diarena.api import Floats, InputError, Ints, Library, Peptides, RtPredictor, SpectrumPredictor

RESIDUES = b"ACDEFGHIKLMNPQRSTVWY"
FLANK = 2  # residues on either side of the one that starts the y ion
FROM_N, FROM_C = 8, 9  # distances of a cleavage from the termini that are told apart
RT_PLACES = 5  # positions 1 to 4 from a terminus, and further in
MAX_LOG_RATIO = 5.0
MIN_EXAMPLES = 20
Y_COLUMN = 2

_KINDS = len(RESIDUES)
_KIND = np.full(256, _KINDS)  # the last kind, anything else, has no terms
_KIND[list(RESIDUES)] = range(_KINDS)
_BOND_TERMS = (2 * FLANK + 1) * _KINDS + FROM_N + 3 * FROM_C
_RT_TERMS = 1 + _KINDS + 2 * RT_PLACES * _KINDS


class _Weights:
    """Holds an array in a predictor, which pydantic could not compare."""

    def __init__(self, values: Floats, modifications: tuple[str, ...] = ()) -> None:
        self.values, self.modifications = values, modifications


class LinearSpectra(SpectrumPredictor):
    """Singly charged y ions, from the residues around each cleavage."""

    training_library: Path | None = None
    """The library to learn from. Without one, all y ions are equally intense."""

    _weights: _Weights | None = None

    def predict(self, peptides: Peptides, charge: Ints, threads: int = 1) -> Floats:
        bonds = peptides.lengths - 1
        weights = self._fitted().values
        of_peptide, of_bond = _ratio_terms(peptides, charge)
        ratio = np.repeat(of_peptide @ weights[_BOND_TERMS:], bonds)
        ratio += of_bond @ weights[:_BOND_TERMS]
        level = np.cumsum(ratio[::-1])[::-1]  # y ions grow towards the N terminus
        starts = (np.cumsum(bonds) - bonds)[bonds > 0]
        dense = np.zeros((len(level), 4), np.float32)
        top = np.maximum.reduceat(level, starts)
        dense[:, Y_COLUMN] = np.exp(level - np.repeat(top, bonds[bonds > 0]))
        return dense

    def tuned(self, examples: Library, seed: int = 0) -> Self:
        terms, ratio = _ratio_examples(examples)
        if len(ratio) < MIN_EXAMPLES:
            api.log.warning("Too few successive y ions to tune the spectrum predictor on.")
            return self
        old, new = self._fitted().values, self.model_copy()
        new._weights = _Weights(old + _ridge(terms, ratio - terms @ old))
        return new

    def _fitted(self) -> _Weights:
        if self.training_library is None:
            return self._weights or _Weights(np.zeros(_BOND_TERMS + _KINDS + 1))
        if self._weights is None:
            terms, ratio = _ratio_examples(_read(self.training_library))
            _require(len(ratio), "pairs of successive y ions", self.training_library)
            self._weights = _Weights(_least_squares(terms, ratio))
        return self._weights


class LinearRt(RtPredictor):
    """Retention times from residues, their places and modifications."""

    training_library: Path | None = None
    """The library to learn from. Without one, no retention time is predicted."""

    _weights: _Weights | None = None

    def predict(self, peptides: Peptides, threads: int = 1) -> Floats:
        weights = self._fitted()
        if weights is None:
            return np.full(len(peptides), np.nan, np.float32)
        return (_rt_terms(peptides, weights.modifications) @ weights.values).astype(np.float32)

    def tuned(self, examples: Library, seed: int = 0) -> Self:
        peptides, rt = _rt_examples(examples)
        if len(rt) < MIN_EXAMPLES:
            api.log.warning("Too few retention times to tune the RT predictor on.")
            return self
        old = self._fitted() or _Weights(np.zeros(_RT_TERMS))
        names = tuple(dict.fromkeys(old.modifications + peptides.names[1:]))
        terms = _rt_terms(peptides, names)
        values = np.pad(old.values, (0, terms.shape[1] - len(old.values)))
        slope, intercept = np.linalg.lstsq(np.c_[terms @ values, np.ones(len(rt))], rt)[0]
        values *= slope
        values[0] += intercept
        new = self.model_copy()
        new._weights = _Weights(values + _ridge(terms, rt - terms @ values), names)
        return new

    def _fitted(self) -> _Weights | None:
        if self._weights is None and self.training_library is not None:
            peptides, rt = _rt_examples(_read(self.training_library))
            _require(len(rt), "peptides with a retention time", self.training_library)
            names = peptides.names[1:]
            self._weights = _Weights(_least_squares(_rt_terms(peptides, names), rt), names)
        return self._weights


def _read(path: Path) -> Library:
    library = api.read_library(path)
    return library.take(~library.precursors["decoy"].to_numpy())


def _require(count: int, what: str, path: Path) -> None:
    if count < MIN_EXAMPLES:
        raise InputError(
            f"{path} has {count} {what}, and training needs {MIN_EXAMPLES}. "
            "Set training_library to a larger, annotated library."
        )


def _ratio_examples(library: Library) -> tuple[sparse.csr_array, Floats]:
    """Terms and log ratio of each y ion that was seen along with the next shorter one."""
    peptides = Peptides.parse(library.precursors["modified_sequence"], library.modifications)
    owner = np.repeat(np.arange(len(peptides)), peptides.lengths - 1)
    y = SpectrumPredictor.observed(library)[:, Y_COLUMN].astype(np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.log(y[:-1] / y[1:])
    rows = np.flatnonzero((owner[:-1] == owner[1:]) & (np.abs(ratio) < MAX_LOG_RATIO))
    of_peptide, of_bond = _ratio_terms(peptides, library.precursors["charge"].to_numpy())
    return sparse.hstack([of_bond[rows], of_peptide[owner[rows]]], format="csr"), ratio[rows]


def _ratio_terms(peptides: Peptides, charge: Ints) -> tuple[sparse.csr_array, sparse.csr_array]:
    """The terms of each precursor, and those of each bond."""
    owner, before, after = _places(peptides)
    kind = _KIND[peptides.residues]
    counts = _matrix(peptides.offsets, kind[:, None], (kind < _KINDS)[:, None], _KINDS)
    at = np.flatnonzero(before > 0)  # the residues that start a y ion
    owner, before, after = owner[at], before[at], after[at]
    columns, values = [], []
    for block, offset in enumerate(range(-FLANK, FLANK + 1)):
        neighbour = kind.take(at + offset, mode="clip")
        columns.append(block * _KINDS + neighbour)
        values.append((-before <= offset) & (offset <= after) & (neighbour < _KINDS))
    last = peptides.residues[peptides.offsets[1:] - 1]
    ending = np.select([last == ord("K"), last == ord("R")], [0, 1], 2)[owner]
    first = len(columns) * _KINDS
    columns.append(first + np.minimum(before, FROM_N) - 1)
    columns.append(first + FROM_N + ending * FROM_C + np.minimum(after, FROM_C - 1))
    values += [np.ones(len(at), bool)] * 2
    rows = np.arange(len(at) + 1)
    of_bond = _matrix(rows, np.stack(columns, 1), np.stack(values, 1), _BOND_TERMS)
    return sparse.hstack([counts, sparse.csr_array(charge[:, None] * 1.0)], format="csr"), of_bond


def _rt_examples(library: Library) -> tuple[Peptides, Floats]:
    table = library.precursors
    rts = table[np.isfinite(table["rt"])].groupby("modified_sequence")["rt"].median()
    return Peptides.parse(rts.index.to_series(), library.modifications), rts.to_numpy(np.float64)


def _rt_terms(peptides: Peptides, modifications: tuple[str, ...]) -> sparse.csr_array:
    owner, before, after = _places(peptides)
    kind = _KIND[peptides.residues]
    known, share = kind < _KINDS, 1 / peptides.lengths[owner]
    term_of = {name: _RT_TERMS + index for index, name in enumerate(modifications)}
    term = np.array([term_of.get(name, 0) for name in peptides.names])
    width = _RT_TERMS + len(modifications)
    columns = [
        1 + kind,
        1 + _KINDS * (1 + np.minimum(before, RT_PLACES - 1)) + kind,
        1 + _KINDS * (1 + RT_PLACES + np.minimum(after, RT_PLACES - 1)) + kind,
        term[peptides.modification],
    ]
    values = [known, known * share, known * share, columns[-1] > 0]
    of_residues = _matrix(peptides.offsets, np.stack(columns, 1), np.stack(values, 1), width)
    ends = np.c_[np.zeros(len(peptides), int), term[peptides.n_term], term[peptides.c_term]]
    present = np.c_[np.ones(len(peptides)), ends[:, 1:] > 0]
    return of_residues + _matrix(np.arange(len(peptides) + 1), ends, present, width)


def _places(peptides: Peptides) -> tuple[Ints, Ints, Ints]:
    """For each residue: its peptide, and how many residues come before and after it."""
    owner = np.repeat(np.arange(len(peptides)), peptides.lengths)
    at = np.arange(len(owner))
    return owner, at - peptides.offsets[owner], peptides.offsets[owner + 1] - 1 - at


def _matrix(offsets: Ints, columns: Ints, values: np.ndarray, width: int) -> sparse.csr_array:
    """Row i sums the entries in rows offsets[i]:offsets[i + 1] of `columns` and `values`."""
    entries = values.ravel().astype(float), np.where(values, columns, 0).ravel()
    return sparse.csr_array((*entries, offsets * columns.shape[1]), (len(offsets) - 1, width))


def _least_squares(terms: sparse.csr_array, response: Floats) -> Floats:
    """The shortest solution, since the terms are not independent."""
    return np.linalg.lstsq((terms.T @ terms).toarray(), terms.T @ response, rcond=1e-12)[0]


def _ridge(terms: sparse.csr_array, response: Floats) -> Floats:
    """With the penalty that generalised cross-validation prefers."""
    spread, axes = np.linalg.eigh((terms.T @ terms).toarray())
    spread, along = spread.clip(0), axes.T @ (terms.T @ response)

    def error(penalty: float) -> float:
        misfit = response - terms @ (axes @ (along / (spread + penalty)))
        return (misfit @ misfit) / (len(response) - (spread / (spread + penalty)).sum()) ** 2

    return axes @ (along / (spread + min(np.logspace(-2, 6, 17), key=error)))
