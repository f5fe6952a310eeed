"""Converting a library to another format."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from diarena.data.arrays import offsets_of
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.libraries.writers import writer_for
from diarena.log import log
from diarena.recipe.options import build_options
from diarena.recipe.recipe import Overrides, parse_overrides
from diarena.run.inputs import read_library
from diarena.store.outputs import check_outputs, replacing
from diarena.study.executors import threads_for
from diarena.threads import using_threads


def convert_library(
    source: str | PathLike[str],
    target: str | PathLike[str],
    *,
    format: str | None = None,
    min_fragments: int = 1,
    max_fragments: int | None = None,
    overrides: Overrides = (),
    threads: int | None = None,
) -> pd.DataFrame:
    """Write a spectral library in another format.

    Parameters
    ----------
    source
        A library in any known format.
    target
        The file to write.
    format
        "tsv", "traml", "pqp", "parquet", "blib" or "diarena". By default, the one that `target`
        ends in.
    min_fragments
        Precursors with fewer fragments are dropped.
    max_fragments
        Each precursor keeps this many of its most intense fragments. By default all.
    overrides
        Options of a recipe's `library` section, such as "library.decoys=regenerate".
    threads
        The number of threads. By default all cores.

    Returns
    -------
    pd.DataFrame
        The precursors that were written.

    Examples
    --------
    >>> len(diarena.convert_library("library.diarena", "top4.tsv", max_fragments=4))
    150
    """
    source, target = Path(source), Path(target)
    write = writer_for(target, format)
    if max_fragments is not None and max_fragments < max(min_fragments, 1):
        raise InputError(
            f"At most {max_fragments} fragments, but at least {min_fragments}, leaves no "
            "precursor. Raise the maximum."
        )
    check_outputs([target], [source])
    threads = threads_for(threads)
    with using_threads(threads):
        library = read_library(source, _library_options(overrides))
    counts = np.diff(library.offsets)
    if not (enough := counts >= min_fragments).all():
        if not enough.any():
            raise InputError(
                f"{source}: no precursor has {min_fragments} fragments; the most is "
                f"{counts.max()}. Lower the minimum."
            )
        log.info(f"Dropped {(~enough).sum():,} precursors with under {min_fragments} fragments.")
        library = library.take(enough)
    if max_fragments is not None:
        library = _tallest(library, max_fragments)
    with using_threads(threads), replacing([target], "library convert"):
        write(library, target)
    log.info(f"{target}: wrote {len(library):,} precursors, {len(library.fragments):,} fragments.")
    return library.precursors


def _library_options(overrides: Overrides) -> LibraryOptions:
    values: dict[str, Any] = {}
    for key, value in parse_overrides(overrides).items():
        match key.split(".", 2):
            case ["library", option]:
                values[option] = value
            case ["library", option, entry] if isinstance(values.setdefault(option, {}), dict):
                values[option][entry] = value
            case _:
                raise InputError(f"--set {key}: only library.OPTION=VALUE applies to a library.")
    return build_options(LibraryOptions, values, "library")


def _tallest(library: Library, count: int) -> Library:
    rank = np.arange(len(library.fragments)) - library.offsets[library.owner]
    offsets = offsets_of(np.minimum(np.diff(library.offsets), min(count, len(rank))))
    return replace(library, offsets=offsets, fragments=library.fragments.take(rank < count))
