"""A search from start to end: the first library, the passes over the runs, and the tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from diarena import registry
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.experiment.proteins.first_pass import with_first_pass
from diarena.experiment.tables import write_tables
from diarena.log import log
from diarena.recipe.recipe import Recipe
from diarena.recipe.stamps import hash_of, settings_stamp
from diarena.run.inputs import read_library
from diarena.stages import checks
from diarena.stages.refinement import Refinement, gives_priors
from diarena.store.folder import ResultFolder
from diarena.study.decoys import with_decoys
from diarena.study.entrapment.hiding import Entrapments
from diarena.study.library_free.building import PREDICTION, library_from_fasta, within_scan_range
from diarena.study.search_pass import SearchPass
from diarena.study.searching import search_runs
from diarena.study.study import StoredLibrary, Study
from diarena.study.transferring import transfer_runs

Results: TypeAlias = tuple[dict[str, Path], dict[str, Any]]  # a file per run, and provenance
Combine: TypeAlias = Callable[
    [ResultFolder, Library, Mapping[str, Sequence[Path]], Recipe], Results
]


def search_study(
    study: Study,
    given: tuple[Path, str] | None,
    proteins: pd.DataFrame | None,
    recipe: Recipe,
    combine: Combine,
    entrapments: Entrapments | None = None,
) -> tuple[StoredLibrary, Results]:
    """Search all runs in one or more passes, and return the last library and its results.

    `given` is a library file with its hash; `combine` merges the engines of a consensus.
    """

    def revealed(library: StoredLibrary) -> StoredLibrary:
        if not entrapments:
            return library
        stamp = hash_of([library.stamp, "revealed"])
        return StoredLibrary(entrapments.revealed(library.library), stamp, library.name)

    def search(library: StoredLibrary, recipe: Recipe, names: Sequence[str]) -> Results:
        files = search_runs(study, library, recipe, names)
        if recipe.engines and files:
            return combine(study.folder, revealed(library).library, files, recipe)
        return {name: own[0] for name, own in files.items()}, {}

    steps = refinements(recipe, given is None)
    transfer = steps.pop() if steps and gives_priors(steps[-1][1]) else None
    library, pilot = _first_library(study, given, proteins, recipe, entrapments)
    first_pass = None
    for name, refinement in steps:
        names, own = list(study.runs), recipe
        if refinement.pilot_runs:
            names, own = names[:: -(-len(names) // refinement.pilot_runs)], pilot
        if files := search(library, own, names)[0]:
            if entrapments:
                entrapments.note_decoys(library.library)
            searched = library
            done = SearchPass(library.library, own, study.threads, study, files)
            library = _next_library(study, name, refinement, done, [*files.values()])
            before, after = (part.library.precursors["q_value"] for part in (done, library))
            if name != "adaptation" and not after.equals(before):  # as Lib.Q.Value is of this pass
                first_pass = revealed(searched).library, [*files.values()]
    files, provenance = search(library, recipe, list(study.runs))
    if transfer:
        done = SearchPass(library.library, recipe, study.threads, study, files)
        files = transfer_runs(study, done, *transfer)
    library = revealed(library)
    design = entrapments.design(files.values()) if entrapments else None
    study.folder.keep_library(library.library, library.stamp)
    with study.folder.clock.stage("experiment"):
        out, run_files, reported = study.folder.staging, [*files.values()], library.library
        if first_pass:
            reported = with_first_pass(reported, *first_pass, recipe, proteins)
        verdict = write_tables(out, reported, run_files, recipe, proteins, design)
    if design:
        provenance |= {"entrapment": asdict(design) | {"verdict": verdict}}
    return library, (files, provenance)


def refinements(recipe: Recipe, no_library: bool) -> list[tuple[str, Refinement]]:
    """What comes between the passes, in order and with names."""
    options = recipe.search
    wanted = {
        "adaptation": options.adapt and (no_library or options.join_digest),
        "rt_profiling": options.rt_profiling,
    }
    steps = [(name, registry.find("refinement", name)()) for name, on in wanted.items() if on]
    if options.second_pass:
        steps += zip(recipe.names["refinement"], recipe.refinement, strict=True)
    if early := [name for name, refinement in steps[:-1] if gives_priors(refinement)]:
        raise InputError(f"refinement '{early[0]}' makes no library, so name it last.")
    if recipe.engines and steps and gives_priors(steps[-1][1]):  # it needs one engine's peaks
        steps[-1] = "second_pass", registry.find("refinement", "second_pass")()
    return steps


def _first_library(
    study: Study,
    given: tuple[Path, str] | None,
    proteins: pd.DataFrame | None,
    recipe: Recipe,
    entrapments: Entrapments | None,
) -> tuple[StoredLibrary, Recipe]:
    """The library of the first pass, and the recipe for work that needs only one engine."""
    measured, pilot = None, next(iter(recipe.engines.values()), recipe)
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


def _next_library(
    study: Study, name: str, refinement: Refinement, done: SearchPass, files: Sequence[Path]
) -> StoredLibrary:
    def make() -> Library:
        with checks.blamed("refinement", name):
            return checks.checked_refinement(done.library, refinement.refine(done))

    made_from: list[Any] = [name, [file.name for file in files]]
    # The steps that `search` turns on depend on the results alone, and outlast other refinements.
    if any(refinement is chosen for chosen in done.recipe.refinement):
        keys = ["refinement", *PREDICTION]
        made_from.append(settings_stamp(done.recipe, keys, done.recipe.search.second_pass_qvalue))
    with study.folder.clock.stage("adaptation" if name == "adaptation" else "refinement"):
        return study.library(made_from, f"the library from '{name}'", make)
