"""The libraries that a command line builds before its search: joined, cut down or predicted."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.api import (
    Library,
    LibraryOptions,
    log,
    read_library,
    write_library,
)

_OTHER_SCALE = 0.4  # of the joint range of RTs: how far the ends of two libraries may differ


def join(paths: Sequence[Path], out: Path, options: LibraryOptions) -> list[str]:
    """The targets of all, each from the first library that has it. Returns warnings."""
    parts = [read_library(path, options) for path in paths]
    # Decoys that mirror only some of the targets would make the q-values too low.
    parts = [part.take(~part.precursors["decoy"].to_numpy()) for part in parts]
    joined = Library.concat(parts)
    repeated = joined.ids.duplicated().to_numpy()
    write_library(joined.take(~repeated), out)
    log.info(
        f"Joined {len(parts)} libraries: {(~repeated).sum():,} targets, and {repeated.sum():,} "
        "repeats left out. Decoys are made anew."
    )
    ends = pd.DataFrame([part.precursors["rt"].quantile([0.05, 0.95]) for part in parts])
    span = ends.max().max() - ends.min().min()
    if ((ends.max() - ends.min()) > _OTHER_SCALE * span).any():
        ranges = ", ".join(f"{low:.3g} to {high:.3g}" for low, high in ends.to_numpy())
        return [
            f"The RTs of the libraries seem to be on different scales ({ranges}), which loses "
            "precursors. Add --predictor --dl-no-fr to put them on one."
        ]
    return []


def restore(predicted: Path, given: Path, options: LibraryOptions, *, spectra: bool) -> None:
    """Put back the given library's spectra, or else its RTs, after both were predicted."""
    new, old = read_library(predicted), read_library(given, options)
    old = old.take(~old.precursors["decoy"].to_numpy())
    kept, timed = (old, new) if spectra else (new, old)
    times = timed.precursors["rt"].groupby(timed.ids).first()
    rt = kept.ids.map(times).to_numpy(np.float32)
    write_library(replace(kept, precursors=kept.precursors.assign(rt=rt)), predicted)
