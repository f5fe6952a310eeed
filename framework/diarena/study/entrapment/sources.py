"""Where entrapments come from: shuffles of the targets, a foreign FASTA file or library."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from diarena.chemistry.proteome import Proteome
from diarena.data.library import Library, without_fragments
from diarena.errors import InputError
from diarena.formats.fasta import is_fasta, read_fasta
from diarena.log import log, muted
from diarena.recipe.recipe import Recipe
from diarena.run.inputs import read_library
from diarena.study.entrapment import likeness
from diarena.study.entrapment.shuffling import shuffled_partners
from diarena.study.library_free.digest import Predictors, digested_precursors

_MOST_SHARED = 0.25  # of a foreign species' precursors; beyond, it is a close relative


def shuffled(targets: Library, sample: Proteome, seed: int) -> Library:
    made = shuffled_partners(targets, sample, seed)[0]
    if not len(made):
        raise InputError(
            "--entrap shuffled: no precursor can be shuffled into something unlike itself. Give a "
            "library with annotated fragments, or --entrap a foreign FASTA file or library."
        )
    return made


def foreign(
    path: Path, targets: Library, sample: Proteome, recipe: Recipe, threads: int
) -> Library:
    """Precursors of this file that the sample lacks; with spectra only if the targets have them."""
    rng, given = np.random.default_rng(recipe.seed), _read(path, recipe)
    shared = sample.contains(given.precursors["sequence"])
    for tag in recipe.proteins.contaminants:
        shared |= (
            given.precursors["protein_ids"].str.contains(rf"(?:^|[;|]){re.escape(tag)}").to_numpy()
        )
    usable = ~shared & likeness.in_range(given.precursors, targets.precursors)
    log.info(
        f"{path}: of {len(given):,} precursors, {shared.sum():,} may be in the sample, and "
        f"{(~shared & ~usable).sum():,} more lie outside the targets' m/z or charges."
    )
    if usable.any() and shared.mean() > _MOST_SHARED:
        log.warning(
            f"{path}: the sample has {shared.mean():.0%} of its precursors. Others may be present "
            "too, and count as false. Give --entrap a more distant species."
        )
    made = given.take(usable)
    made = made.take(likeness.no_more_than(made.precursors, targets.precursors, rng))
    made = likeness.with_mobility_like(made, targets)
    if not len(made) or not len(targets.fragments):
        return without_fragments(made.precursors.assign(rt=np.nan), made.modifications)
    if not len(made.fragments):
        log.warning(
            f"{path}: these entrapments have predicted spectra. If the library's are measured, "
            "they need not match as often as its absent targets do: give --entrap a measured one."
        )
        made = _predicted(made, targets, recipe, threads)
    made = likeness.with_fragments_like(made, targets, rng)
    return likeness.on_rt_scale(made, targets, rng) if len(made) else made


def _read(path: Path, recipe: Recipe) -> Library:
    if is_fasta(path):
        # A filter lists the sample's peptides, and would leave none.
        options = recipe.digest.model_copy(update={"peptide_filter": None})
        digested = digested_precursors(read_fasta([path]), options)
        return without_fragments(digested.table(), digested.modifications)
    library = read_library(path, recipe.library)
    return library.take(~library.precursors["decoy"].to_numpy())


def _predicted(bare: Library, targets: Library, recipe: Recipe, threads: int) -> Library:
    mz = targets.fragments.mz
    digest = recipe.digest.model_copy(update={"fragment_mz": (float(mz.min()), float(mz.max()))})
    with muted():
        return Predictors.of(recipe).library(
            bare.precursors, dict(bare.modifications), replace(recipe, digest=digest), threads
        )
