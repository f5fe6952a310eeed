"""Libraries with one fragment in each row, as text, .xlsx or parquet, by whichever program."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from diarena.chemistry.ions import Ion, parse_ion, parse_loss
from diarena.data.arrays import Bools, Floats
from diarena.data.library import Fragments, Library
from diarena.errors import InputError
from diarena.formats.files import head
from diarena.formats.libraries.assembly import assemble
from diarena.formats.libraries.columns import FIELDS
from diarena.formats.libraries.draft import NOT_DETECTING, Draft, fragments_of, whole
from diarena.formats.libraries.options import LibraryOptions
from diarena.formats.readers import LibraryReader
from diarena.formats.table_layout import find_layout
from diarena.formats.tables import PARQUET_MAGIC, Column, table_blocks
from diarena.formats.text import preview
from diarena.formats.workbooks import is_workbook

_OF_FRAGMENTS = {
    *("fragment_mz", "intensity", "series", "number", "fragment_charge", "loss", "annotation"),
    *("excluded", "quantifying", "detecting"),
}


class TableReader(LibraryReader):
    """OpenSWATH, EasyPQP, FragPipe, DIA-NN, Spectronaut, PeakView, Skyline, Prosit, SRM tables."""

    def recognises(self, path: Path, head: bytes) -> bool:
        if head.startswith(PARQUET_MAGIC) or is_workbook(head):
            return True
        text = preview(head)
        if text.count("\0") > len(text) // 500 + 1 or text.lstrip().startswith(("<", ">", "{")):
            return False
        # Any table will do, since the user may name its columns.
        return len(find_layout(text.split("\n")).headers) >= 3

    def read(self, path: Path, options: LibraryOptions) -> Library:
        columns = {
            name: Column(field.spellings, field.kind, field.required)
            for name, field in FIELDS.items()
        }
        for name, header in options.headers.items():
            columns[name] = Column((header,), FIELDS[name].kind)
        try:
            draft = draft_of_rows(path, table_blocks(path, columns))
        except InputError as error:
            advice = "Add or rename it, or name yours in library.headers."
            raise InputError(str(error).replace("Add or rename it.", advice)) from None
        # DIA-NN's parquet has 0 for a q-value that is not known.
        if "q_value" in draft.precursors and head(path).startswith(PARQUET_MAGIC):
            draft.precursors["q_value"] = draft.precursors["q_value"].replace(0, np.nan)
        return assemble(draft, options)


def draft_of_rows(path: Path, blocks: Iterable[pa.Table]) -> Draft:
    """From blocks whose columns are FIELDS. Of equal neighbours, one precursor is stored."""
    draft = Draft(path)
    tables, owners, parts, count = [], [], [], 0
    for block in blocks:
        block = fragment_rows(block, draft)
        if not len(block):
            continue
        precursors = block.select(
            [name for name in block.column_names if name not in _OF_FRAGMENTS]
        )
        starts = _run_starts(precursors)
        tables.append(precursors.filter(starts))
        owners.append(np.cumsum(starts, dtype=np.int32) + (count - 1))
        count += len(tables[-1])
        parts.append(fragments_in(block))
    if count:
        table = pa.concat_tables(tables).to_pandas()
        if "labelled_sequence" in table:
            plain, labelled = table["modified_sequence"], table["labelled_sequence"]
            has_more = labelled.str.count(r"[(\[]") > plain.str.count(r"[(\[]")
            table["modified_sequence"] = plain.mask(has_more, labelled)
        if "shared" in table and "proteotypic" not in table:
            table["proteotypic"] = 1 - table["shared"].astype(float)
        draft.precursors, draft.owner = table, np.concatenate(owners)
        draft.fragments = Fragments.concat(parts)
    return draft


def fragment_rows(block: pa.Table, draft: Draft) -> pa.Table:
    count = len(block)
    if "detecting" in block.column_names:
        block = block.filter(block["detecting"].fill_null(True))
        draft.dropped[NOT_DETECTING] += count - len(block)
    for name in ("series", "annotation"):
        if name in block.column_names:
            is_precursor = pc.starts_with(pc.ascii_lower(block[name]), "prec")
            if found := pc.sum(is_precursor).as_py():
                block = block.filter(pc.invert(is_precursor))
                draft.dropped["rows of unfragmented precursors"] += found
    return block


def _run_starts(table: pa.Table) -> Bools:
    starts = np.zeros(len(table), bool)
    starts[0] = True
    for column in table.columns:
        differs = pc.not_equal(column[1:], column[:-1])
        if differs.null_count:
            differs = pc.coalesce(differs, pc.xor(column[1:].is_null(), column[:-1].is_null()))
        starts[1:] |= differs.to_numpy()
    return starts


def _mapped(column: pa.ChunkedArray, meaning: Callable[[str], Any]) -> Floats:
    """The meaning of each cell, worked out once for each distinct text."""
    encoded = column.combine_chunks().dictionary_encode()
    meanings = np.array([meaning(text) for text in encoded.dictionary.to_pylist()], float)
    return meanings[encoded.indices.to_numpy()]


def _series(text: str) -> Ion:
    """Mostly one letter, but some write y7 or b-H2O."""
    text = text[:1].lower() + text[1:]
    return parse_ion(text if text[1:2].isdigit() else f"{text[:1]}0{text[1:]}")._replace(charge=0)


def fragments_in(block: pa.Table) -> Fragments:
    """The columns of their own come first, and the annotation gives what they lack."""
    given = dict(zip(block.column_names, block.columns, strict=True))
    series, number, charge, loss = (
        _mapped(given["series"], _series).T if "series" in given else np.zeros((4, len(block)))
    )
    if "number" in given:
        number = whole(given["number"].to_numpy(), 255)
    if "fragment_charge" in given:
        charge = whole(given["fragment_charge"].to_numpy(), 100)
    if "loss" in given:
        loss = loss + _mapped(given["loss"], parse_loss)
    if "annotation" in given:
        first = pc.list_element(pc.split_pattern(given["annotation"], "/", max_splits=1), 0)
        noted = _mapped(first, parse_ion).T
        agrees = ((series == 0) | (series == noted[0])) & ((number == 0) | (number == noted[1]))
        series, number, charge, loss = (
            np.where(agrees & (own == 0), other, own)
            for own, other in zip((series, number, charge, loss), noted, strict=True)
        )
    excluded = np.zeros(len(block), bool)
    if "excluded" in given:
        excluded |= given["excluded"].fill_null(False).to_numpy()
    if "quantifying" in given:
        excluded |= ~given["quantifying"].fill_null(True).to_numpy()
    mz, intensity = given["fragment_mz"].to_numpy(), given["intensity"].to_numpy()
    return fragments_of(mz, intensity, (series, number, charge, loss), excluded)
