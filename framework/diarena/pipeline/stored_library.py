"""The searched library, with its decoys, as a result folder keeps it."""

import json
from pathlib import Path

import numpy as np
import pyarrow as pa

from diarena.data.library import Fragments, Library
from diarena.formats.files import atomic


def store_library(library: Library, path: Path) -> None:
    ions = pa.StructArray.from_arrays(
        *zip(*((v, k) for k, v in library.fragments.arrays().items()))
    )
    table = pa.Table.from_pandas(library.precursors, preserve_index=False)
    table = table.append_column("fragments", pa.LargeListArray.from_arrays(library.offsets, ions))
    table = table.replace_schema_metadata(
        {"modifications": json.dumps(dict(library.modifications))}
    )
    with atomic(path) as partial, pa.ipc.new_file(partial, table.schema) as writer:
        writer.write_table(table.combine_chunks())


def load_library(path: Path) -> Library:
    table = pa.ipc.open_file(path).read_all()
    lists = table["fragments"].combine_chunks()
    ions = {f.name: np.array(lists.values.field(f.name)) for f in lists.values.type}
    modifications = json.loads(table.schema.metadata[b"modifications"])
    precursors = table.drop_columns("fragments").to_pandas()
    return Library(precursors, np.array(lists.offsets), Fragments(**ions), modifications)
