"""A search from start to end: the first library, the passes over the runs, and the tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from diarena.data.library import Library
from diarena.experiment.proteins.first_pass import with_first_pass
from diarena.experiment.tables import write_tables
from diarena.recipe.recipe import Recipe
from diarena.recipe.stamps import hash_of, settings_stamp
from diarena.stages import checks
from diarena.stages.refinement import Refinement
from diarena.store.folder import ResultFolder
from diarena.study.entrapment.hiding import Entrapments
from diarena.study.first_library import first_library
from diarena.study.library_free.building import PREDICTION
from diarena.study.schedule import Schedule
from diarena.study.search_pass import SearchPass
from diarena.study.searching import search_runs
from diarena.study.study import StoredLibrary, Study
from diarena.study.transferring import transfer_runs

Results: TypeAlias = tuple[dict[str, Path], dict[str, Any]]  # a file per run, and provenance
Combine: TypeAlias = Callable[
    [ResultFolder, Library, Mapping[str, Sequence[Path]], Recipe], Results
]


@dataclass(frozen=True)
class Searched:
    """A pass as the tables see it, with its entrapments revealed."""

    library: StoredLibrary
    by_engine: dict[str, list[Path]]
    files: dict[str, Path]
    provenance: dict[str, Any]


def search_study(
    study: Study,
    given: tuple[Path, str] | None,
    proteins: pd.DataFrame | None,
    recipe: Recipe,
    schedule: Schedule,
    combine: Combine,
    entrapments: Entrapments | None = None,
) -> Searched:
    """Search all runs in one or more passes, write the tables, and return the last pass.

    `given` is a library file with its hash; `combine` merges the engines of a consensus.
    """

    def search(
        library: StoredLibrary, recipe: Recipe, names: Sequence[str], first: Searched | None
    ) -> Searched:
        files = search_runs(study, library, recipe, names, first.by_engine if first else {})
        shown = _revealed(library, entrapments)
        if recipe.engines and files:
            return Searched(shown, files, *combine(study.folder, shown.library, files, recipe))
        return Searched(shown, files, {name: own[0] for name, own in files.items()}, {})

    library, pilot = first_library(study, given, proteins, recipe, entrapments)
    first = None  # the pass whose hits the library holds
    for name, refinement in schedule.libraries:
        own = pilot if refinement.pilot_runs else recipe
        found = search(library, own, _spread(list(study.runs), refinement.pilot_runs), first)
        if found.files:  # all pilot runs may have failed
            done = SearchPass(library.library, own, study.threads, study, found.files)
            library = _next_library(study, name, refinement, done, [*found.files.values()])
            first = found if refinement.selects_hits else first
    found = search(library, recipe, list(study.runs), first)
    if schedule.transfer:
        done = SearchPass(library.library, recipe, study.threads, study, found.files)
        found = replace(found, files=transfer_runs(study, done, *schedule.transfer))
    return _with_tables(study.folder, found, first, recipe, proteins, entrapments)


def _spread(names: list[str], most: int | None) -> list[str]:
    return names[:: -(-len(names) // most)] if most else names


def _revealed(library: StoredLibrary, entrapments: Entrapments | None) -> StoredLibrary:
    if not entrapments:
        return library
    entrapments.note_decoys(library.library)
    stamp = hash_of([library.stamp, "revealed"])
    return StoredLibrary(entrapments.revealed(library.library), stamp, library.name)


def _next_library(
    study: Study, name: str, refinement: Refinement, done: SearchPass, files: Sequence[Path]
) -> StoredLibrary:
    def make() -> Library:
        with checks.blamed("refinement", name):
            return checks.checked_refinement(done.library, refinement.refine(done))

    made_from: list[Any] = [name, [file.name for file in files]]
    # The steps that `search` turns on depend on the results alone, and outlast other refinements.
    if is_chosen := any(refinement is chosen for chosen in done.recipe.refinement):
        keys = ["refinement", *PREDICTION]
        made_from.append(settings_stamp(done.recipe, keys, done.recipe.search.second_pass_qvalue))
    with study.folder.clock.stage("refinement" if is_chosen else name):
        return study.library(made_from, f"the library from '{name}'", make)


def _with_tables(
    folder: ResultFolder,
    last: Searched,
    first: Searched | None,
    recipe: Recipe,
    proteins: pd.DataFrame | None,
    entrapments: Entrapments | None,
) -> Searched:
    library, files = last.library.library, [*last.files.values()]
    design = entrapments.design(files) if entrapments else None
    folder.keep_library(library, last.library.stamp)
    with folder.clock.stage("experiment"):
        if first:
            library = with_first_pass(
                library, first.library.library, first.files.values(), recipe, proteins
            )
        verdict = write_tables(folder.staging, library, files, recipe, proteins, design)
    judged = {"entrapment": asdict(design) | {"verdict": verdict}} if design else {}
    return replace(last, provenance=last.provenance | judged)
