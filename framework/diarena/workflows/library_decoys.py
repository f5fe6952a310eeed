"""A library with our decoys, for another program to search."""

from pathlib import Path

import pandas as pd

from diarena.errors import InputError
from diarena.formats.libraries.blib_writer import write_blib
from diarena.formats.libraries.writers import writer_for
from diarena.log import log
from diarena.recipe.recipe import Overrides, Recipe
from diarena.recipe.stamps import named_inputs
from diarena.run.inputs import read_library
from diarena.store.outputs import check_outputs, replacing
from diarena.study.decoys import with_decoys, with_one_decoy_each
from diarena.study.executors import threads_for
from diarena.threads import using_threads
from diarena.workflows.search import File


def add_decoys(
    source: File,
    out: File,
    *,
    all_decoys: bool = False,
    recipe: Recipe | File | None = None,
    overrides: Overrides = (),
    threads: int | None = None,
) -> pd.DataFrame:
    """Write a library's targets with new decoys, so that several programs can share them.

    Search the new library with each program, and `combine` can learn one score from their results.

    Parameters
    ----------
    source
        A library in any known format. Its own decoys are dropped.
    out
        The library to write; its suffix gives the format.
    all_decoys
        Keep all that the recipe makes. By default one per target, as other programs expect.
    recipe
        Gives the decoy method and the seed. By default `hybrid`.
    overrides
        Changes to the recipe, as for `--set` and `Recipe.load`.
    threads
        The number of threads. By default all cores.

    Returns
    -------
    pd.DataFrame
        The precursors that were written.

    Examples
    --------
    >>> written = diarena.add_decoys("library.diarena", "shared.pqp")
    >>> len(written), int(written["decoy"].sum())
    (300, 150)
    """
    recipe, source, out = Recipe.load(recipe, overrides), Path(source), Path(out)
    if (write := writer_for(out)) is write_blib:
        raise InputError(f"{out}: a .blib cannot mark decoys. Write .tsv, .pqp or .parquet.")
    check_outputs([out], [source, *named_inputs(recipe.parts())])
    with using_threads(threads_for(threads)):
        library = read_library(source, recipe.library)
        if (own := library.precursors["decoy"].to_numpy()).all():
            raise InputError(f"{source}: it holds only decoys. Give a library with targets.")
        if own.any():
            log.warning(f"{source}: its own {own.sum():,} decoys are replaced by new ones.")
        library = with_decoys(library.take(~own), recipe)
        library = library if all_decoys else with_one_decoy_each(library)
        with replacing([out], "library decoys"):
            write(library, out)
    decoys = int(library.precursors["decoy"].sum())
    log.info(f"{out}: wrote {len(library) - decoys:,} targets and {decoys:,} decoys.")
    return library.precursors
