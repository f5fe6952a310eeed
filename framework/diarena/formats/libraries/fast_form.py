"""Our own binary form of a library: its arrays as they are, mapped into memory."""

from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from diarena.chemistry.strings import arrow_strings, flat_bytes, string_series
from diarena.data.library import PRECURSOR_COLUMNS, Fragments, Library
from diarena.formats import array_store
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.readers import LibraryReader
from diarena.log import log, muted

KIND, VERSION = "library", 2


def write_fast_form(library: Library, path: Path) -> None:
    arrays = {f"fragment.{name}": array for name, array in library.fragments.arrays().items()}
    arrays["offsets"] = library.offsets
    for name, (dtype, _) in PRECURSOR_COLUMNS.items():
        if dtype == "str":
            arrays[f"{name}.offsets"], arrays[name] = flat_bytes(library.precursors[name])
        else:
            arrays[name] = library.precursors[name].to_numpy(dtype)
    meta = {"modifications": dict(library.modifications)}
    array_store.write_arrays(path, KIND, VERSION, meta, arrays)


class FastFormReader(LibraryReader):
    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(array_store.magic(KIND))

    def read(self, path: Path, options: LibraryOptions) -> Library:
        meta, arrays = array_store.read_arrays(path, KIND, VERSION)
        try:
            library = _library(meta, arrays)
        except (pa.ArrowException, ValueError, LookupError, TypeError, AttributeError) as error:
            raise array_store.damaged(path, str(error)[:100]) from None
        decoy = library.precursors["decoy"].to_numpy()
        if options.decoys == "regenerate" and decoy.any():
            library = library.take(~decoy)
            log.warning(f"{path}: dropped {decoy.sum():,} decoys, to be regenerated.")
        targets = int((~decoy).sum())
        log.info(f"{path}: {targets:,} target precursors, {len(library) - targets:,} decoys.")
        return library


def load_stored_library(path: Path) -> Library:
    """One that a result folder keeps, with its decoys as they were searched."""
    with muted():
        return FastFormReader().read(path, LibraryOptions())


def _library(meta: Any, arrays: dict[str, Any]) -> Library:
    columns = {}
    arrays.setdefault("entrapment", np.zeros_like(arrays["decoy"]))
    arrays.setdefault("mobility", np.full(len(arrays["decoy"]), np.nan, np.float32))
    if "carried" not in arrays:  # version 1 marked such a decoy by a q-value and no partner
        arrays["carried"] = arrays["decoy"] & (arrays["partner"] < 0) & ~np.isnan(arrays["q_value"])
    for name, (dtype, _) in PRECURSOR_COLUMNS.items():
        if dtype == "str":
            texts = arrow_strings(arrays[f"{name}.offsets"], arrays[name])
            texts.validate(full=True)
            columns[name] = string_series(texts).array
        else:
            columns[name] = arrays[name].astype(dtype)
    table, offsets = pd.DataFrame(columns), arrays["offsets"].astype(np.int64, casting="safe")
    fragments = Fragments(*(arrays[f"fragment.{field.name}"] for field in fields(Fragments)))
    types = (array.dtype for array in Fragments.build([], []).arrays().values())
    # Compiled loops trust these.
    if not (
        offsets.shape == (len(table) + 1,)
        and offsets[0] == 0
        and (np.diff(offsets) >= 0).all()
        and table["partner"].between(-1, len(table) - 1).all()
        and all(
            array.shape == (offsets[-1],) and array.dtype == dtype
            for array, dtype in zip(fragments.arrays().values(), types, strict=True)
        )
    ):
        raise ValueError("its arrays do not fit together")
    masses = {str(name): float(mass) for name, mass in meta["modifications"].items()}
    return Library(table, offsets, fragments, masses)
