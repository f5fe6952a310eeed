"""Predicted spectra for a digest, a slice of m/z at a time."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.chemistry.digestion import Digest, DigestedPrecursors, digest
from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Ints
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.fasta import read_fasta
from diarena.formats.libraries.fast_form import write_fast_form
from diarena.formats.peptide_filter import read_peptide_filter
from diarena.log import muted
from diarena.pipeline.contracts import blamed, check_rearranged
from diarena.pipeline.decoys import with_distinct_decoys, with_new_decoys
from diarena.pipeline.inputs import load_stored_library
from diarena.pipeline.predictors import RtPredictor, SpectrumPredictor, predict_library
from diarena.pipeline.recipe import Recipe

_SLICE = 100_000  # precursors


@dataclass(frozen=True)
class Predictors:
    spectra: SpectrumPredictor
    rt: RtPredictor | None

    @classmethod
    def of(cls, recipe: Recipe) -> "Predictors":
        return cls(recipe.spectrum_prediction, recipe.rt_prediction)

    def library(
        self,
        precursors: pd.DataFrame,
        modifications: dict[str, float],
        recipe: Recipe,
        threads: int,
    ) -> Library:
        names = {*recipe.names["spectrum_prediction"], *recipe.names["rt_prediction"]}
        with blamed("prediction", "/".join(sorted(names))):
            return predict_library(
                precursors,
                modifications,
                self.spectra,
                self.rt,
                fragment_mz=recipe.digest.fragment_mz,
                threads=threads,
            )

    def decoys(self, targets: Library, recipe: Recipe, threads: int) -> tuple[Library, Ints] | None:
        """Decoys predicted as targets are, and their targets' rows; None if the recipe has none."""
        table = targets.precursors
        peptides = Peptides.parse(table["modified_sequence"], targets.modifications)
        with blamed("decoys", recipe.names["decoys"][0]):
            if (rearranged := recipe.decoys.rearrange(peptides, recipe.seed)) is None:
                return None
            check_rearranged(peptides, rearranged)
        table = table.assign(
            modified_sequence=rearranged.modified_sequences(), sequence=rearranged.sequences()
        )
        decoys = self.library(table, dict(targets.modifications), recipe, threads)
        ids = table["modified_sequence"] + table["charge"].astype("str")
        return decoys, np.flatnonzero(ids.isin(decoys.ids))


def digest_files(fasta: Sequence[Path], recipe: Recipe) -> DigestedPrecursors:
    return _digested(read_fasta(fasta), recipe.digest)


def digest_proteins(proteins: pd.DataFrame, options: Digest) -> pd.DataFrame:
    """The precursors of proteins as `read_fasta` gives them, in the columns of a library."""
    return _digested(proteins, options).table()


def _digested(proteins: pd.DataFrame, options: Digest) -> DigestedPrecursors:
    return digest(proteins, options, read_peptide_filter(options.peptide_filter))


class PredictedDigest:
    """A slice is predicted when a run first covers it, and stored in `folder` with its decoys."""

    def __init__(
        self,
        digested: DigestedPrecursors,
        rows: Ints,
        predictors: Predictors,
        recipe: Recipe,
        folder: Path,
    ) -> None:
        self._digested, self._predictors, self._recipe, self._folder = (
            digested,
            predictors,
            recipe,
            folder,
        )
        by_mz = rows[np.argsort(digested.mz[rows], kind="stable")]
        self._slices = np.array_split(by_mz, max(-(-len(rows) // _SLICE), 1))

    def __len__(self) -> int:
        return sum(map(len, self._slices))

    def covering(self, low: float, high: float) -> list[int]:
        mz = self._digested.mz
        return [
            i
            for i, rows in enumerate(self._slices)
            if len(rows) and mz[rows[0]] <= high and mz[rows[-1]] >= low
        ]

    def slice(self, index: int, threads: int) -> Library:
        path = self._folder / f"{index}.diarena"
        if path.exists():
            with suppress(InputError):
                return load_stored_library(path)
        table = self._digested.table(np.sort(self._slices[index])).assign(predicted=True)
        with muted():
            targets = self._predictors.library(
                table, dict(self._digested.modifications), self._recipe, threads
            )
            if own := self._predictors.decoys(targets, self._recipe, threads):
                library = with_distinct_decoys(targets, *own, self._recipe.names["decoys"][0])
            else:
                library = with_new_decoys(targets, self._recipe)
        write_fast_form(library, path)
        return library
