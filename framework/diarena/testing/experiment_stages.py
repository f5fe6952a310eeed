"""Inputs and checks for the stages that span runs: normalisation, and the three of proteins."""

from dataclasses import replace

import numpy as np

from diarena.data.arrays import Floats, Ints
from diarena.stages import checks
from diarena.stages.checks import require
from diarena.stages.normalisation import RunQuantities
from diarena.stages.protein_fdr import GroupEvidence
from diarena.stages.protein_inference import ProteinCandidates
from diarena.stages.protein_quantities import GroupQuantities, ProteinColumn
from diarena.testing.subject import (
    BATCH_FAULT,
    Arguments,
    Subject,
    require_honest,
    require_sensitive,
    same,
)

_LOADS = (1.0, 2.0, 0.4)  # how much of the same sample each run got


def _runs(precursors: int = 1500) -> list[RunQuantities]:
    """A third of the rows are decoys, and each run lacks some precursors."""
    rng, rows = np.random.default_rng(0), np.arange(precursors)
    amount, rt = rng.lognormal(8, 1, precursors), rng.uniform(0, 60, precursors)
    q_value, unknown = np.where(rows % 3 == 2, np.inf, 0.001), np.full(precursors, np.nan)
    return [
        RunQuantities(
            rows, amount * load * rng.lognormal(0, 0.1, precursors), rt, q_value, unknown
        ).take((rng.random(precursors) < 0.9) | (rows == 0))
        for load in _LOADS
    ]


class Normalisation(Subject):
    def call(self, runs: list[RunQuantities]) -> list[Floats]:
        factors = list(self.recipe.normalisation.factors(runs))
        require(len(factors) == len(runs), "give one array for each run.")
        for run, own in zip(runs, factors, strict=True):
            checks.finite(own, (len(run),), "the factors", np.float64)
            require((own > 0).all(), "factors must be positive.")
        return factors

    def usual(self) -> Arguments:
        return (_runs(),)

    def empty(self) -> list[Arguments]:
        first, *others = _runs(60)
        return [([first.take(slice(0)), *others],), ([run.take(slice(0)) for run in others],)]

    def single(self) -> list[Arguments]:
        return [(_runs(60)[:1],), (_runs(1),)]

    def all_zero(self) -> list[Arguments]:
        """No signal, written in both ways; and no RTs or q-values, as in some reports."""
        runs = _runs(60)
        silent = [([replace(r, quantity=r.quantity * none) for r in runs],) for none in (0, np.nan)]
        return [*silent, ([replace(r, rt=r.reported, q_value=r.reported) for r in runs],)]

    def known_answer(self) -> None:
        """A normaliser may leave these runs alone. If it scales them, it must level them."""
        factors = self.call(_runs())
        left = np.array([np.median(own) for own in factors]) * _LOADS
        require(
            all((own == 1).all() for own in factors) or left.max() < 1.1 * left.min(),
            "runs of one sample at different loads stay apart. Quantities are multiplied by the "
            "factors, so a run with more signal needs a smaller one.",
        )

    def entrapment(self) -> None:
        first, *others = _runs()
        decoy = np.isinf(first.q_value)
        louder = replace(first, quantity=np.where(decoy, 100, 1) * first.quantity)
        before, after = (self.call([run, *others])[0][~decoy] for run in (first, louder))
        require(
            np.allclose(before, after, rtol=1e-6, atol=0),
            "decoys change the targets' factors. Use only precursors within its option qvalue.",
        )


def _candidates(lists: list[tuple[int, ...]], identifications: list[int]) -> ProteinCandidates:
    number = np.arange(max((protein + 1 for own in lists for protein in own), default=0))
    counts = np.array(identifications, np.int64)
    return ProteinCandidates(
        lists, list(lists), counts, np.full(len(number), counts.any()), number % 4 < 3
    )


class Inference(Subject):
    # A protein that adds nothing, two that cannot be told apart, a chain, and two without evidence.
    _LISTS = ((0,), (0, 1), (2, 3), (4,), (4, 5), (5, 6), (6,), (7,), (7, 8), ())
    _SEEN = (5, 2, 3, 4, 1, 1, 2, 0, 0, 1)

    def call(self, candidates: ProteinCandidates) -> list[Ints]:
        groups = self.recipe.protein_inference.infer(candidates)
        require(len(groups) == len(candidates.proteins), "give each list one group.")
        for own in groups:
            checks.require_type(own, tuple)
            require(
                list(own) == sorted(set(own) & set(range(len(candidates.identified)))),
                "make groups of the candidates' own protein numbers, in rising order.",
            )
        return [np.array(own, np.int64) for own in groups]

    def usual(self) -> Arguments:
        return (_candidates([*self._LISTS], [*self._SEEN]),)

    def single(self) -> list[Arguments]:
        return [(_candidates([(0,)], [1]),), (_candidates([()], [1]),)]

    def all_zero(self) -> list[Arguments]:
        return [(_candidates([*self._LISTS], [0] * len(self._LISTS)),)]

    def known_answer(self) -> None:
        groups = self.call(*self.usual())
        for listed, seen, group in zip(self._LISTS, self._SEEN, groups, strict=True):
            # A method may leave out a shared or unseen peptide, but not the proof of a protein.
            may_be_empty = len(listed) != 1 or not seen
            require(
                np.isin(listed, group).any() or (may_be_empty and not len(group)),
                f"peptides of the proteins {listed} got the group {tuple(group.tolist())}. Give "
                "each list a group with one of its own proteins, in the order of the lists.",
            )
        require(0 in groups[1] or not len(groups[1]), "it prefers a protein with less evidence.")


def _evidence(true: int, proteins: int, seed: int = 0, decoys: int = 1) -> GroupEvidence:
    """The first `true` proteins are present. Large absent ones collect good p-values by chance."""
    rng = np.random.default_rng(seed)
    size = np.repeat(rng.integers(1, 30, proteins), 2)
    group = np.repeat(np.arange(len(size)), size * np.tile([1, decoys], proteins))
    found = (group % 2 == 0) & (group < 2 * true) & (rng.random(len(group)) < 0.5)
    p_value = (1 - rng.random(len(group))) * np.where(found, 1e-4, 1)
    rows = np.flatnonzero(rng.random(len(group)) < 0.8)
    return GroupEvidence(group[rows], rows, p_value[rows], size, float(decoys))


class ProteinErrorRates(Subject):
    def call(self, evidence: GroupEvidence) -> Floats:
        q_value = self.recipe.protein_fdr.estimate(evidence)
        q_value = checks.shaped(q_value, evidence.size.shape, "the q-values", np.float64)
        require(((q_value >= 0) & (q_value <= 1)).all(), "q-values must lie between 0 and 1.")
        unseen = np.bincount(evidence.group, minlength=len(q_value)) == 0
        require((q_value[unseen] == 1).all(), "give a group without evidence a q-value of 1.")
        return q_value

    def usual(self) -> Arguments:
        return (_evidence(1000, 4000),)

    def empty(self) -> list[Arguments]:
        none = np.zeros(0, np.int64)
        return [(GroupEvidence(none, none, np.zeros(0), np.ones(4, np.int64), 1.0),)]

    def single(self) -> list[Arguments]:
        return [(_evidence(1, 1),)]

    def _outcome(self, decoys: int = 1) -> Arguments:
        q_value = self.call(_evidence(1000, 4000, decoys=decoys))
        group = np.arange(len(q_value))
        return q_value, group % 2 == 1, (group % 2 == 0) & (group < 2000)

    def known_answer(self) -> None:
        require_sensitive(*self._outcome())

    def entrapment(self) -> None:
        require_honest(*self._outcome())
        for proteins in (2000, 20, 10, 5):
            require(
                self.call(_evidence(0, proteins, proteins))[::2].min() > 0.01,
                "it calls proteins on a blank. Count the decoy groups, and add one.",
            )

    def three_decoys_per_target(self) -> None:
        require_honest(*(outcome := self._outcome(3)))
        require_sensitive(*outcome)


def _measured(groups: range, runs: int = 3, precursors: int = 4) -> GroupQuantities:
    """Each group has its own fold change from run to run, and each precursor its own response."""
    grid = np.meshgrid(groups, range(runs), range(precursors), indexing="ij")
    group, run, own = (axis.ravel() for axis in grid)
    quantity = 1000 * (1 + group) * 3.0**own * _fold_change(group) ** run
    cell = np.arange(len(group)) // precursors
    return GroupQuantities(group, run, cell, group * precursors + own, quantity, np.zeros(len(run)))


def _fold_change(group: Ints) -> Floats:
    return 2.0 ** (group % 5 - 2)


class ProteinQuantities(Subject):
    may_return_nan = True

    def call(self, measured: GroupQuantities) -> Floats:
        quantifier = self.recipe.protein_quantities[0]
        columns, levels = (
            getattr(quantifier, "columns", ()),
            ("protein_group", "gene_group", "proteotypic"),
        )
        require(
            columns and all(isinstance(c, ProteinColumn) and c.level in levels for c in columns),
            'declare its columns, as in: columns = (ProteinColumn("PG.Mine", "protein_group"),).',
        )
        found = checks.shaped(quantifier.quantify(measured), (measured.cells,), "the result")
        require(not ((found < 0) | np.isinf(found)).any(), "give quantities of 0 or more, or NaN.")
        return found

    def usual(self) -> Arguments:
        return (_measured(range(20)),)

    def single(self) -> list[Arguments]:
        return [(_measured(range(1), *shape),) for shape in ((1, 1), (1, 4), (3, 1))]

    def any_batch_size(self) -> None:
        whole, part = self.call(*self.usual()), self.call(_measured(range(7, 9)))
        require(same(part, whole[3 * 7 : 3 * 9], 1e-4), BATCH_FAULT)

    def known_answer(self) -> None:
        found = self.call(*self.usual()).reshape(20, 3)
        expected = found[:, :-1] * _fold_change(np.arange(20))[:, None]
        require(
            (found > 0).all() and np.allclose(found[:, 1:], expected, rtol=0.1),
            "it loses a fold change that all precursors show. Return quantities, not logarithms.",
        )
