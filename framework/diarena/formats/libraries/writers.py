"""Writing a library as OpenSWATH text, TraML, PQP, DIA-NN's parquet, .blib or our fast form."""

from collections.abc import Callable, Iterator
from os import PathLike
from pathlib import Path

import pandas as pd

from diarena.data.library import Library
from diarena.errors import InputError, suggestion
from diarena.formats.libraries.blib_writer import write_blib
from diarena.formats.libraries.export import (
    chunks,
    derived_elution_groups,
    exported_fragments,
    exported_precursors,
)
from diarena.formats.libraries.fast_form import write_fast_form
from diarena.formats.libraries.parquet_writer import write_parquet
from diarena.formats.libraries.pqp_writer import write_pqp
from diarena.formats.libraries.traml_writer import write_traml
from diarena.formats.tables import write_table

# Written only where some precursor has a value. DIA-NN finds the names only as Protein.Name or
# ProteinName, and OpenSWATH would take the latter for the id.
_OPTIONAL = {
    "PrecursorIonMobility": "mobility",
    "ProteinGroup": "protein_group",
    "Protein.Names": "protein_names",
    "Proteotypic": "proteotypic",
    "QValue": "q_value",
    "ElutionGroup": "elution_group",
    "Protein.Name": "protein_names",
}


def write_library(library: Library, path: str | PathLike[str], format: str | None = None) -> None:
    """Write a spectral library.

    Parameters
    ----------
    library
        What to write.
    path
        The file.
    format
        "tsv", "traml", "pqp", "parquet", "blib" or "diarena". By default, the one that the name
        ends in.

    Examples
    --------
    >>> library = diarena.read_library("library.diarena")
    >>> diarena.write_library(library.take(slice(10)), "ten.tsv")
    >>> len(diarena.read_library("ten.tsv"))
    10
    """
    writer_for(Path(path), format)(library, Path(path))


def writer_for(path: Path, format: str | None = None) -> Callable[[Library, Path], None]:
    writers = {
        "tsv": _write_tsv,
        "traml": write_traml,
        "pqp": write_pqp,
        "parquet": write_parquet,
        "blib": write_blib,
        "diarena": write_fast_form,
    }
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name the file to write.")
    is_text = path.name.lower().endswith((".tsv.gz", ".txt", ".txt.gz"))
    name = (format or ("tsv" if is_text else path.suffix[1:])).lower()
    if name not in writers:
        raise InputError(
            f"{path}: a library cannot be written as '{name}'. {suggestion(name, writers)} "
            "End the name in one of these, or give the format."
        )
    return writers[name]


def _write_tsv(library: Library, path: Path) -> None:
    write_table(_transitions(library), path)


def _transitions(library: Library) -> Iterator[pd.DataFrame]:
    table = exported_precursors(library)
    used = {key: name for key, name in _OPTIONAL.items() if (table[name].dropna() != "").any()}
    # DIA-NN takes all blank cells for one group.
    if (blank := table["elution_group"] == "").any() and "ElutionGroup" in used:
        table.loc[blank, "elution_group"] = derived_elution_groups(library.precursors[blank])
    for start, stop in chunks(library):
        fragments = exported_fragments(library, start, stop)
        precursors = table.iloc[fragments["owner"]].reset_index(drop=True)
        yield pd.DataFrame(
            {
                "PrecursorMz": precursors["mz"],
                "ProductMz": fragments["mz"],
                "PrecursorCharge": precursors["charge"],
                "ProductCharge": fragments["charge"],
                "LibraryIntensity": fragments["intensity"],
                "NormalizedRetentionTime": precursors["rt"],
                "PeptideSequence": precursors["sequence"],
                "ModifiedPeptideSequence": precursors["modified_sequence"],
                "ProteinId": precursors["protein_ids"],
                "GeneName": precursors["genes"],
                "FragmentType": fragments["series"],
                "FragmentSeriesNumber": fragments["number"],
                "FragmentLossType": fragments["loss_type"],
                "TransitionGroupId": precursors["assay"],
                "TransitionId": fragments["id"],
                "Decoy": precursors["decoy"],
                "QuantifyingTransition": fragments["quantifying"],
                **{header: precursors[name] for header, name in used.items()},
                "ExcludeFromAssay": 1 - fragments["quantifying"],
            }
        )
