"""The search space: a library with its decoys, made ready for any run."""

from functools import cached_property

import numpy as np
import pandas as pd

from diarena.chemistry.peptides import Peptides
from diarena.chemistry.rival_forms import common_mass, has_any, kinds_of
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Library
from diarena.data.peaks import Labels
from diarena.data.precursors import Precursors
from diarena.kernels import kernel
from diarena.run.library_mobility import library_mobility
from diarena.stages.mobility_prediction import MobilityPredictor

MIN_FRAGMENTS = 3
MAX_FRAGMENTS = 24


class SearchSpace:
    def __init__(self, library: Library, seed: int) -> None:
        self.library = library
        table = library.precursors
        self.decoy: Bools = table["decoy"].to_numpy()
        self._mz, self._charge, self._rt = (
            table[name].to_numpy() for name in ("mz", "charge", "rt")
        )

        # A decoy takes the features of its target, so that none of them gives it away.
        partner = table["partner"].to_numpy()
        self.carried: Bools = table["carried"].to_numpy()
        """Decoys that passed a first search. They add to the others, and not to their ratio."""
        originals = np.flatnonzero(partner < 0)
        original = (np.cumsum(partner < 0) - 1)[library.pairs]
        peptides = Peptides.parse(table["modified_sequence"].iloc[originals], library.modifications)
        self._length = peptides.lengths.astype(np.int32)[original]
        self._isotopes = peptides.isotopes(4)[original]
        kinds = kinds_of(peptides.names)
        self._has_variable = has_any(peptides, kinds.sited | kinds.label)[original]

        rng = np.random.default_rng(seed)
        sequence, unique = pd.factorize(table["sequence"].iloc[originals].str.replace("I", "L"))
        self._peptide = rng.permutation(len(unique)).astype(np.int32)[sequence][original]
        self.pair: Ints = rng.permutation(len(originals)).astype(np.int32)[original]
        """In random order, so that the pairs below any number are a fair sample."""
        self.order: Ints = np.lexsort((rng.random(len(table)), self._mz))
        """By m/z; at random within a pair, so that position does not tell a decoy."""
        self._mobility: tuple[Floats, Bools] | None = None

    def __len__(self) -> int:
        return len(self.decoy)

    @cached_property
    def elution_group(self) -> Ints:
        """Shared by the charge states and label variants of one peptide form, and their decoys."""
        table = self.library.precursors
        names = table["elution_group"].mask(
            table["elution_group"] == "", table["modified_sequence"]
        )
        return pd.factorize(names)[0][self.library.pairs]

    @cached_property
    def form_group(self) -> Ints:
        """Elution groups, joined where they are site isomers or a deamidation apart."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        if not self._has_variable.any():
            return self.elution_group
        rows = np.unique(self.library.pairs)
        peptides, group = self.peptides(rows), self.elution_group[rows]
        keys = pd.DataFrame({"residues": peptides.sequences(), "mass": common_mass(peptides)})
        first = pd.Series(group).groupby([keys["residues"], keys["mass"].fillna(0).round(2)])
        links = (np.ones(len(rows)), (group, first.transform("first").to_numpy()))
        joined = connected_components(coo_array(links, shape=(group.max() + 1,) * 2))[1]
        return joined[self.elution_group].astype(np.int64)

    @cached_property
    def may_have_rivals(self) -> Bools:
        """Has a variable modification, or another target of its form group has its charge."""
        key = self.form_group * (int(self._charge.max(initial=0)) + 1) + self._charge
        return self._has_variable | (np.bincount(key, ~self.decoy)[key] > 1)

    def mobility(self, predictor: MobilityPredictor, threads: int) -> tuple[Floats, Bools]:
        """As `library_mobility`, worked out for the first run that has any."""
        self._mobility = self._mobility or library_mobility(self.library, predictor, threads)
        return self._mobility

    def labels(self, rows: Ints, decoy_ratio: float) -> Labels:
        columns = self.decoy[rows], self.pair[rows], self._peptide[rows]
        screened = bool(self.library.precursors["predicted"].to_numpy()[rows].all())
        return Labels(rows, *columns, decoy_ratio=decoy_ratio, screened=screened)

    def peptides(self, rows: Ints) -> Peptides:
        """Each row's own sequence, which for a decoy is not its target's."""
        return self._peptides.take(rows)

    @cached_property
    def _peptides(self) -> Peptides:
        library = self.library
        return Peptides.parse(library.precursors["modified_sequence"], library.modifications)

    def usable_fragments(self, visible: Bools) -> Ints:
        """How many fragments of each precursor a run can show."""
        return np.diff(np.append(0, np.cumsum(visible, dtype=np.int64))[self.library.offsets])

    def precursors(self, rows: Ints, visible: Bools) -> Precursors:
        fragments = self.library.fragments
        position, count = _positions(self.library.offsets, rows.astype(np.int64), visible)
        position = position[:, : count.max(initial=1)]
        real = position >= 0
        intensity = fragments.intensity[position] * real
        return Precursors(
            mz=self._mz[rows],
            charge=self._charge[rows],
            library_rt=self._rt[rows],
            length=self._length[rows],
            isotopes=self._isotopes[rows],
            fragment_count=count,
            fragment_mz=fragments.mz[position] * real,
            fragment_intensity=intensity / np.maximum(intensity[:, :1], np.float32(1e-30)),
            fragment_charge=fragments.charge[position] * real,
            fragment_series=fragments.series[position] * real,
            fragment_number=fragments.number[position] * real,
            fragment_rank=((position - self.library.offsets[rows, None]) * real).astype(np.int16),
        )


@kernel
def _positions(offsets: Ints, rows: Ints, visible: Bools) -> tuple[Ints, Ints]:
    position = np.full((len(rows), MAX_FRAGMENTS), -1, np.int64)
    count = np.zeros(len(rows), np.int32)
    for i, row in enumerate(rows):
        for fragment in range(offsets[row], offsets[row + 1]):
            if visible[fragment] and count[i] < MAX_FRAGMENTS:
                position[i, count[i]] = fragment
                count[i] += 1
    return position, count
