"""A library under the names and conventions of OpenSWATH, which the writers share."""

import numpy as np
import pandas as pd

from diarena.chemistry.ions import Ion, ion_name, loss_name
from diarena.chemistry.labels import label_free_sequences
from diarena.chemistry.peptides import Peptides
from diarena.data.library import Library
from diarena.formats.libraries.assembly import default_elution_groups


def exported_precursors(library: Library) -> pd.DataFrame:
    """With `assay`, an id for each. What a reader would derive anyway is left empty."""
    table = library.precursors
    derived = derived_elution_groups(table)
    assay = table["modified_sequence"] + "_" + table["charge"].astype("str")
    assay = assay.mask(table["decoy"], "DECOY_" + assay)
    return table.assign(
        assay=assay.mask(assay.duplicated(), assay + "_" + table.index.astype("str")),
        # OpenMS takes masses only in square brackets.
        modified_sequence=table["modified_sequence"].str.replace(
            r"\(([+-][\d.]+)\)", r"[\1]", regex=True
        ),
        decoy=table["decoy"].astype(np.int8),
        protein_group=table["protein_group"].mask(
            table["protein_group"] == table["protein_ids"], ""
        ),
        elution_group=table["elution_group"].mask(table["elution_group"] == derived, ""),
        proteotypic=table["proteotypic"].astype("Int8").mask(table["proteotypic"] < 0),
    )


def derived_elution_groups(precursors: pd.DataFrame) -> pd.Series:
    """Those that a reader gives to precursors without one."""
    label_free = label_free_sequences(Peptides.split(precursors["modified_sequence"]))
    return default_elution_groups(label_free.set_axis(precursors.index), precursors["decoy"])


def exported_fragments(library: Library, start: int, stop: int) -> pd.DataFrame:
    """Those of the precursors start:stop. `owner` is the row, and `id` counts all fragments."""
    bounds = library.offsets[start : stop + 1]
    table = pd.DataFrame(library.fragments.take(slice(bounds[0], bounds[-1])).arrays())
    grouped = table.groupby(list(Ion._fields), sort=True)
    ions, codes = [Ion(*key) for key in grouped.size().index], grouped.ngroup().to_numpy()

    def spread(texts: list[str]) -> pd.api.extensions.ExtensionArray:
        return pd.array(texts, dtype="str").take(codes)

    return table.assign(
        id=np.arange(bounds[0], bounds[-1]),
        owner=start + np.repeat(np.arange(len(bounds) - 1), np.diff(bounds)),
        series=spread([chr(ion.series) if ion.series else "" for ion in ions]),
        number=table["number"].astype(np.int16).mask(table["number"] == 0, -1),
        loss_type=spread([loss_name(ion.loss) or "noloss" for ion in ions]),
        annotation=spread([ion_name(ion) for ion in ions]),
        quantifying=(~table["excluded"]).astype(np.int8),
    )


def chunks(library: Library, size: int = 20_000) -> list[tuple[int, int]]:
    """Ranges of precursors; at least one."""
    return [(at, min(at + size, len(library))) for at in range(0, max(len(library), 1), size)]
