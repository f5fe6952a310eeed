"""Predicted libraries, and input for Prosit."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.errors import InputError
from diarena.formats.fasta import is_fasta, read_fasta
from diarena.formats.files import atomic
from diarena.formats.libraries.writers import writer_for
from diarena.log import log
from diarena.recipe.recipe import Overrides, Recipe
from diarena.recipe.stamps import named_inputs
from diarena.run.inputs import read_library
from diarena.run.library_mobility import predicted_mobility
from diarena.stages.checks import blamed
from diarena.store.outputs import check_outputs, replacing
from diarena.study.executors import threads_for
from diarena.study.library_free.digest import Predictors, digested_precursors
from diarena.workflows.search import File, as_paths

_PROSIT_ENERGY = 30


def predict_library(
    source: File | Iterable[File],
    out: File,
    *,
    recipe: Recipe | File | None = None,
    overrides: Overrides = (),
    prosit: bool = False,
    threads: int | None = None,
) -> pd.DataFrame:
    """Predict a library for FASTA files, or new spectra and RTs for a library's targets.

    A precursor without an ion mobility gets a predicted one.

    Parameters
    ----------
    source
        FASTA files, or one library.
    out
        The library to write; its suffix gives the format.
    recipe
        Gives the digest and the predictors. By default `hybrid`.
    overrides
        Changes to the recipe, as for `--set` and `Recipe.load`.
    prosit
        Write the list that Prosit takes, in place of a library.
    threads
        The number of threads. By default all cores.

    Returns
    -------
    pd.DataFrame
        The precursors that were written.

    Examples
    --------
    >>> diarena.predict_library("proteins.fasta", "predicted.tsv")  # doctest: +SKIP
    """
    recipe, paths, out = Recipe.load(recipe, overrides), as_paths(source), Path(out)
    check_outputs([out], [*paths, *named_inputs(recipe.parts())])
    write = None if prosit else writer_for(out)
    if all(map(is_fasta, paths)):
        digested = digested_precursors(read_fasta(paths), recipe.digest)
        precursors, modifications = digested.table(), digested.modifications
    elif len(paths) == 1:
        library = read_library(paths[0], recipe.library)
        precursors, modifications = (
            library.precursors[~library.precursors["decoy"]],
            library.modifications,
        )
    else:
        raise InputError("Give FASTA files or one library, not a mixture of them.")
    if write is None:
        return _write_prosit_input(precursors, out)
    precursors = precursors.assign(q_value=np.nan)
    library = Predictors.of(recipe).library(
        precursors, dict(modifications), recipe, threads_for(threads)
    )
    table = library.precursors
    lacking = np.flatnonzero(table["mobility"].isna())
    with blamed("mobility_prediction", recipe.names["mobility_prediction"][0]):
        table.loc[lacking, "mobility"] = predicted_mobility(
            library, lacking, recipe.mobility_prediction, threads_for(threads)
        )
    with replacing([out], "library predict"):
        write(library, out)
    log.info("Wrote %s precursors to %s", f"{len(library):,}", out)
    return library.precursors


def _write_prosit_input(precursors: pd.DataFrame, out: Path) -> pd.DataFrame:
    """Prosit takes every C as carbamidomethylated, and knows no modification but M(ox)."""
    spelt = (
        precursors["modified_sequence"]
        .str.replace("C(UniMod:4)", "c")
        .str.replace("M(UniMod:35)", "m")
    )
    known = spelt.str.fullmatch("[ADEFGHIKLMNPQRSTVWYcm]{7,30}") & (precursors["charge"] <= 6)
    if not known.all():
        log.warning(
            "Left out %s precursors whose length, charge or modifications Prosit lacks.",
            f"{(~known).sum():,}",
        )
    table = pd.DataFrame(
        {
            "modified_sequence": spelt[known].str.replace("c", "C").str.replace("m", "M(ox)"),
            "collision_energy": _PROSIT_ENERGY,
            "precursor_charge": precursors["charge"][known],
        }
    )
    with replacing([out], "library predict"), atomic(out) as partial:
        table.to_csv(partial, index=False, lineterminator="\n")
    return table.reset_index(drop=True)
