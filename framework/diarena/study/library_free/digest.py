"""Predicted spectra for a digest, a slice of m/z at a time."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

import numpy as np
import pandas as pd

from diarena.chemistry.digestion import Digest, DigestedPrecursors, digest
from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Floats, Ints
from diarena.data.library import Library, without_fragments
from diarena.errors import InputError
from diarena.formats.libraries.fast_form import load_stored_library, write_fast_form
from diarena.formats.peptide_filter import read_peptide_filter
from diarena.log import muted
from diarena.recipe.recipe import Recipe
from diarena.stages.checks import blamed, check_rearranged
from diarena.stages.rt_prediction import RtPredictor
from diarena.stages.spectrum_prediction import SpectrumPredictor
from diarena.study.decoys import with_distinct_decoys, with_new_decoys
from diarena.study.library_free.prediction import MIN_FRAGMENTS, predict_library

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
                max_fragments=recipe.digest.max_fragments,
                min_fragments=min(MIN_FRAGMENTS, recipe.digest.max_fragments),
                threads=threads,
            )

    def decoys(self, targets: Library, recipe: Recipe, threads: int) -> tuple[Library, Ints] | None:
        """Decoys predicted as targets are, and their targets' rows; None if the recipe has none."""
        if (table := _rearranged(targets, recipe)) is None:
            return None
        decoys = self.library(table, dict(targets.modifications), recipe, threads)
        ids = table["modified_sequence"] + table["charge"].astype("str")
        return decoys, np.flatnonzero(ids.isin(decoys.ids))


def _rearranged(targets: Library, recipe: Recipe) -> pd.DataFrame | None:
    peptides = Peptides.parse(targets.precursors["modified_sequence"], targets.modifications)
    with blamed("decoys", recipe.names["decoys"][0]):
        if (decoys := recipe.decoys.rearrange(peptides, recipe.seed)) is None:
            return None
        check_rearranged(peptides, decoys)
    return targets.precursors.assign(
        modified_sequence=decoys.modified_sequences(), sequence=decoys.sequences()
    )


def digest_proteins(proteins: pd.DataFrame, options: Digest) -> pd.DataFrame:
    """Digest proteins into precursors.

    Parameters
    ----------
    proteins
        As `read_fasta` gives them.
    options
        The protease, the modifications and the ranges to keep.

    Returns
    -------
    pd.DataFrame
        One row per precursor, in the columns of a library.

    Examples
    --------
    >>> precursors = api.digest_proteins(api.read_fasta("proteins.fasta"), api.Digest())
    >>> "LVNELTEFAK" in set(precursors["sequence"])
    True
    """
    return digested_precursors(proteins, options).table()


def digested_precursors(proteins: pd.DataFrame, options: Digest) -> DigestedPrecursors:
    return digest(proteins, options, read_peptide_filter(options.peptide_filter))


class PrecursorList(Protocol):
    """A digest, alone or with entrapments."""

    @property
    def mz(self) -> Floats: ...

    @property
    def modifications(self) -> Mapping[str, float]: ...

    def table(self, rows: Ints) -> pd.DataFrame: ...


class PredictedDigest:
    """A slice is predicted when a run first covers it, and stored in `folder` with its decoys."""

    def __init__(
        self,
        digested: PrecursorList,
        rows: Ints,
        predictors: Predictors,
        recipe: Recipe,
        folder: Path,
    ) -> None:
        self._digested, self._predictors = digested, predictors
        self._recipe, self._folder = recipe, folder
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

    def slice(self, index: int, threads: int, spectra: bool = True) -> Library:
        """The targets and decoys of one m/z slice.

        Without `spectra`, prediction is skipped unless the decoys are made from their targets'
        spectra.
        """
        rows, path = np.sort(self._slices[index]), self._folder / f"{index}.diarena"
        if not spectra:
            targets = without_fragments(self._digested.table(rows), self._digested.modifications)
            if (table := _rearranged(targets, self._recipe)) is not None:
                decoys = replace(targets, precursors=table)
                with muted():
                    return with_distinct_decoys(targets, decoys, np.arange(len(rows)), "")
        if path.exists():
            with suppress(InputError):
                return load_stored_library(path)
        library = self.predicted(self._digested.table(rows), threads)
        write_fast_form(library, path)
        return library

    def predicted(self, precursors: pd.DataFrame, threads: int) -> Library:
        """These targets and their decoys, with spectra."""
        recipe, modifications = self._recipe, dict(self._digested.modifications)
        with muted():
            table = precursors.assign(predicted=True)
            targets = self._predictors.library(table, modifications, recipe, threads)
            if own := self._predictors.decoys(targets, recipe, threads):
                return with_distinct_decoys(targets, *own, recipe.names["decoys"][0])
            return with_new_decoys(targets, recipe)
