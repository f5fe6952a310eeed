"""Entrapments are hidden among the targets, and revealed only when the stages have decided.

The searched library has no mark: entrapments lie at random rows, under the names of the sample's
proteins. Which sequences they are is known here alone.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from diarena.chemistry.proteome import Proteome
from diarena.data.arrays import Floats, Ints
from diarena.data.library import ENTRAPMENT_MARK, Library
from diarena.errors import InputError
from diarena.experiment.entrapment import SHUFFLED, EntrapmentDesign
from diarena.log import log
from diarena.recipe.recipe import Recipe
from diarena.recipe.stamps import hash_of, input_hash, settings_stamp
from diarena.run.run_result import RunResult
from diarena.study.entrapment import sources

_NAMES = ["protein_ids", "protein_group", "protein_names", "genes"]
_ANNOTATION = [*_NAMES, "proteotypic"]


@dataclass(frozen=True, eq=False)
class _Searched:
    """Targets or entrapments as the search began, before a screen or a pass selected some."""

    mz: Floats
    protein: Ints  # -1 if there is none, or several

    @classmethod
    def of(cls, table: pd.DataFrame) -> "_Searched":
        names = table["genes"].mask(table["genes"] == "", table["protein_ids"])
        single = (names != "") & ~names.str.contains(";", regex=False)
        return cls(table["mz"].to_numpy(), pd.factorize(names.where(single))[0])

    def counts(self, windows: Any) -> tuple[int, int]:
        """The precursors and proteins that a run with these isolation windows can show."""
        inside = np.full(len(self.mz), not windows)
        for low, high, *_ in windows or ():
            inside |= (self.mz >= low) & (self.mz <= high)
        return int(inside.sum()), len(np.unique(self.protein[inside & (self.protein >= 0)]))


class Entrapments:
    def __init__(
        self, file: Path | None, proteins: pd.DataFrame | None, recipe: Recipe, threads: int
    ) -> None:
        """Without a `file` they are shuffled. `proteins` are those that the sample may hold."""
        self._file, self._recipe, self._threads = file, recipe, threads
        self._sample: list[str] = [] if proteins is None else proteins["sequence"].to_list()
        keys = ["library", "digest", "spectrum_prediction", "rt_prediction"]
        self.stamp = hash_of(
            [file and input_hash(file), self._sample, recipe.seed, settings_stamp(recipe, keys)]
        )
        self._searched: list[tuple[_Searched, _Searched]] = []
        self._own = pd.DataFrame(columns=_ANNOTATION)  # by sequence
        self._of_decoys = self._own

    def beside(self, targets: Library) -> Library:
        """Entrapments for these targets, disguised. They have spectra if the targets do."""
        own, rng = targets.precursors, np.random.default_rng(self._recipe.seed)
        if len(targets.fragments):  # those of a digest are in the proteins
            self._sample += own["sequence"].unique().tolist()
        sample = Proteome([*self._sample, *self._own.index])
        if self._file:
            made = sources.foreign(self._file, targets, sample, self._recipe, self._threads)
        else:
            made = sources.shuffled(targets, sample, self._recipe.seed)
        if not len(made):
            self._none_left()
        table = made.precursors
        self._searched.append((_Searched.of(own), _Searched.of(table)))
        first = table.drop_duplicates("sequence").set_index("sequence")[_ANNOTATION]
        self._own = pd.concat([self._own, first]) if len(self._own) else first
        log.info(
            f"{len(made):,} entrapments are hidden among {len(targets):,} targets. Until the "
            "verdict, the log counts them as targets."
        )
        if self._file:
            table = _disguised(table, own, rng)
        # A shuffle must not join its target's elution group, nor have one where targets have none.
        group = table["modified_sequence"].groupby(table["elution_group"]).transform("first")
        grouped = (table["elution_group"] != "") & (own["elution_group"] != "").any()
        return replace(made, precursors=table.assign(elution_group=group.where(grouped, "")))

    def among(self, targets: Library) -> Library:
        both = Library.concat([targets, self.beside(targets)])
        chance = np.random.default_rng(self._recipe.seed).random(len(both))
        return both.take(np.lexsort((chance, both.precursors["mz"])))

    def holds(self, library: Library) -> np.ndarray:
        """Which targets of this library are entrapments."""
        return self._own.index.get_indexer(library.precursors["sequence"]) >= 0

    def note_decoys(self, library: Library) -> None:
        """Before a refinement: a decoy that is carried into the next pass loses its target."""
        table = self._flagged(library)
        decoys = table[table["entrapment"] & table["decoy"]].drop_duplicates("sequence")
        self._of_decoys = decoys.set_index("sequence")[_ANNOTATION]

    def revealed(self, library: Library) -> Library:
        """With entrapments and their decoys flagged, and under proteins of their own."""
        table = self._flagged(library)
        rows = table["entrapment"].to_numpy()
        for name in _NAMES:
            marked = table[name][rows].str.replace(r"([^;]+)", rf"\1{ENTRAPMENT_MARK}", regex=True)
            table.loc[rows, name] = marked
        return replace(library, precursors=table)

    def design(self, run_files: Iterable[Path]) -> EntrapmentDesign:
        ratios = {}
        for run in (RunResult.load(file, []) for file in run_files):
            counts = [[s.counts(run.facts.get("windows")) for s in p] for p in self._searched]
            targets, entrapments = np.sum(counts, axis=0)
            ratios[run.name] = (entrapments * (targets > 0) / np.maximum(targets, 1)).tolist()
        return EntrapmentDesign(self._file.name if self._file else SHUFFLED, ratios)

    def _flagged(self, library: Library) -> pd.DataFrame:
        table = library.precursors.assign(entrapment=False)
        sequence, alone = (table[name].array[library.pairs] for name in ("sequence", "decoy"))
        for known, wanted in ((self._own, ~np.array(alone)), (self._of_decoys, np.array(alone))):
            place = known.index.get_indexer(sequence)
            if (rows := wanted & (place >= 0)).any():
                table.loc[rows, "entrapment"] = True
                for name in _ANNOTATION:
                    table.loc[rows, name] = known[name].array[place[rows]]
        return table

    def _none_left(self) -> None:
        if not self._searched:
            raise InputError(
                f"--entrap {self._file}: none of its precursors is both foreign to the sample and "
                "like the targets in m/z and charge. Give a species that the sample does not hold."
            )
        log.warning(
            f"{self._file} has no entrapments left for the digest, whose calls stay untested. Give "
            "--entrap a FASTA file."
        )


def _disguised(
    foreign: pd.DataFrame, targets: pd.DataFrame, rng: np.random.Generator
) -> pd.DataFrame:
    """Each foreign protein borrows the names of one of the sample's."""
    lenders = rng.permutation(np.flatnonzero(~targets["protein_ids"].duplicated()))
    lender = lenders[pd.factorize(foreign["protein_ids"])[0] % len(lenders)]
    anyone = rng.integers(len(targets), size=len(foreign))
    return foreign.assign(
        **{name: targets[name].array[lender] for name in _ANNOTATION},
        **{name: targets[name].array[anyone] for name in ("q_value", "predicted")},
    )
