"""Running the networks on many peptides.

Batches depend on the peptides alone and each runs on one thread, so the number of threads does not
change a result.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from diarena.api import Floats, Ints

from .networks import (
    MIN_RESIDUES,
    MobilityNetwork,
    RtNetwork,
    SpectrumNetwork,
    possible_ions,
    spectrum_loss,
)
from .spectrum_tuning import SpectrumCorrection, bond_terms
from .tokens import BATCH_RESIDUES, Tokens

_spectrum_network = cache(SpectrumNetwork.load)
_rt_network = cache(RtNetwork.load)
_mobility_network = cache(MobilityNetwork.load)


def retention(weights: Path, tokens: Tokens, threads: int) -> tuple[Floats, Floats]:
    """Each peptide's retention time, and the last hidden layer that it is computed from."""
    network = _rt_network(weights)
    distinct, place = tokens.distinct()
    rt = np.empty(len(distinct), np.float32)
    hidden = np.empty((len(distinct), network.HIDDEN), np.float32)

    def run(batch: Ints) -> None:
        features = network.features(*map(torch.from_numpy, tokens.matrix(distinct[batch])))
        rt[batch], hidden[batch] = network.rt(features)[:, 0].numpy(), features.numpy()

    _each(run, tokens.batches(distinct), threads)
    return rt[place], hidden[place]


def cross_sections(
    weights: Path, tokens: Tokens, mass: Floats, charge: Ints, threads: int
) -> Floats:
    """Each precursor's collision cross section."""
    network, ccs = _mobility_network(weights), np.empty(len(charge), np.float32)
    masses, charges = torch.tensor(mass, dtype=torch.float32), torch.tensor(charge).long()

    def run(rows: Ints) -> None:
        residues = network.residues(*map(torch.from_numpy, tokens.matrix(rows)))
        own = torch.from_numpy(rows)
        ccs[rows] = network.log_ccs(residues, masses[own], charges[own]).exp().numpy()

    _each(run, tokens.batches(np.arange(len(charge)), 4 * BATCH_RESIDUES), threads)
    return ccs


def spectra(
    weights: Path, tokens: Tokens, charge: Ints, correction: SpectrumCorrection | None, threads: int
) -> Floats:
    """Intensities [bonds, 4], with 1 for each precursor's strongest ion."""
    dense = np.zeros((len(tokens.tokens) - len(charge), 4), np.float32)

    def store(rows: Ints, bonds: Ints, hidden: Tensor, level: Tensor, possible: Tensor) -> None:
        if correction is not None:
            terms = bond_terms(tokens.matrix(rows)[0], charge[rows])
            level = torch.from_numpy(correction.apply(level.numpy(), hidden.numpy(), terms))
        dense[bonds] = (_from_top(level, possible).clamp(-30, 0).exp() * possible).numpy()

    _each_spectrum(weights, tokens, charge, store, threads)
    return dense


def fit_spectra(
    weights: Path, tokens: Tokens, charge: Ints, observed: Floats
) -> SpectrumCorrection:
    """The correction that brings the network's spectra closest to the observed ones."""
    parts: list[list[np.ndarray]] = []
    targets: list[tuple[Tensor, Tensor]] = []

    def keep(rows: Ints, bonds: Ints, hidden: Tensor, level: Tensor, possible: Tensor) -> None:
        arrays = level.numpy(), hidden.numpy(), bond_terms(tokens.matrix(rows)[0], charge[rows])
        sizes = np.full(len(rows), bonds.shape[1])
        parts.append([*(array.reshape(bonds.size, -1) for array in arrays), sizes])
        target = torch.from_numpy(observed[bonds])
        targets.append((target.nan_to_num(0), possible & target.isfinite()))

    def loss(levels: Floats) -> tuple[Floats, Floats]:
        level = torch.from_numpy(levels).requires_grad_()
        pieces = zip(level.split([len(part[0]) for part in parts]), targets, strict=True)
        misfit = torch.cat(
            [spectrum_loss(x.view(y.shape), y, counted) for x, (y, counted) in pieces]
        )
        return misfit.detach().numpy(), torch.autograd.grad(misfit.sum(), level)[0].numpy()

    _each_spectrum(weights, tokens, charge, keep, 1, residues=16384)
    level, hidden, terms, sizes = (np.concatenate(column) for column in zip(*parts, strict=True))
    owner = np.repeat(np.arange(len(sizes)), sizes)
    with _one_thread(), torch.enable_grad():
        return SpectrumCorrection.fit(level, hidden, terms, owner, loss)


def _each_spectrum(
    weights: Path,
    tokens: Tokens,
    charge: Ints,
    receive: Callable[[Ints, Ints, Tensor, Tensor, Tensor], None],
    threads: int,
    residues: int = BATCH_RESIDUES,
) -> None:
    """`receive` gets precursors, their bond rows, hidden layer, log intensities, possible ions."""
    network = _spectrum_network(weights)
    distinct, place = tokens.distinct()
    by_peptide, counts = np.argsort(place, kind="stable"), np.bincount(place)
    starts = np.cumsum(counts) - counts

    def run(batch: Ints) -> None:
        letters, blocked = map(torch.from_numpy, tokens.matrix(distinct[batch]))
        length = letters.shape[1]
        if length <= MIN_RESIDUES:
            return
        peptide = np.repeat(np.arange(len(batch)), counts[batch])
        repeat = np.arange(len(peptide)) - np.searchsorted(peptide, peptide)
        rows = by_peptide[starts[batch][peptide] + repeat]
        charges = torch.from_numpy(charge[rows].astype(np.int64))
        shared = network.bonds(letters, blocked).index_select(0, torch.from_numpy(peptide))
        hidden, possible = network.charged(shared, charges), possible_ions(length, charges)
        bonds = (tokens.offsets[rows] - rows)[:, None] + np.arange(length - 1)
        receive(rows, bonds, hidden, _from_top(network.ions(hidden), possible), possible)

    _each(run, tokens.batches(distinct, residues), threads)


def _from_top(level: Tensor, possible: Tensor) -> Tensor:
    return level - level.masked_fill(~possible, -1e4).amax((1, 2), keepdim=True)


def _each(run: Callable[[Ints], None], batches: Iterable[Ints], threads: int) -> None:
    with _one_thread(), ThreadPoolExecutor(threads, "predict", torch.set_num_threads, (1,)) as pool:
        list(pool.map(run, batches))


@contextmanager
def _one_thread() -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
