"""The library of a search's first pass: a file, a digest or both, with decoys and entrapments."""

from pathlib import Path

import pandas as pd

from diarena.data.library import Library
from diarena.errors import InputError
from diarena.log import log
from diarena.recipe.recipe import Recipe
from diarena.recipe.stamps import settings_stamp
from diarena.run.inputs import read_library
from diarena.study.decoys import check_generator, with_decoys
from diarena.study.entrapment.hiding import Entrapments
from diarena.study.library_free.building import library_from_fasta, within_scan_range
from diarena.study.study import StoredLibrary, Study


def first_library(
    study: Study,
    given: tuple[Path, str] | None,
    proteins: pd.DataFrame | None,
    recipe: Recipe,
    entrapments: Entrapments | None,
) -> tuple[StoredLibrary, Recipe]:
    """The library of the first pass, and the recipe for work that needs only one engine."""
    measured, pilot = None, next(iter(recipe.engines.values()), recipe)
    check_generator(recipe)
    if given:
        made_from = [given[1], settings_stamp(recipe, ["library", "decoys"])]
        # A stored library does not say which are its entrapments, so they are drawn even then.
        mixed = entrapments and entrapments.among(_targets(_read(study, given[0], recipe)))
        made_from += [entrapments.stamp] if entrapments else []

        def make() -> Library:
            library = mixed or _read(study, given[0], recipe)
            with study.folder.clock.stage("decoys"):
                return with_decoys(library, recipe)

        measured = study.library(made_from, str(given[0]), make)
        if not recipe.search.join_digest:
            return measured, pilot
    pilot = within_scan_range(study, pilot)
    return library_from_fasta(study, proteins, pilot, measured, entrapments), pilot


def _read(study: Study, path: Path, recipe: Recipe) -> Library:
    with study.folder.clock.stage("read_library"):
        library = read_library(path, recipe.library)
    if library.precursors["decoy"].all():
        raise InputError(f"{path}: it holds only decoys. Give a library with targets.")
    return library


def _targets(library: Library) -> Library:
    table = library.precursors
    if table["decoy"].any():
        log.warning(
            "--entrap sets the library's own decoys aside, since entrapments need theirs made in "
            "the same way. The check holds for searches with --set library.decoys=regenerate."
        )
    return library.take(~(table["decoy"] | table["entrapment"]).to_numpy())
