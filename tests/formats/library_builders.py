"""Small libraries for tests. Their m/z come from pyteomics, not from the code under test."""

import numpy as np
import pandas as pd
from pyteomics import mass

from diarena.formats.libraries.options import LibraryOptions
from diarena.run.inputs import read_library


def ion_mz(sequence, series, number, charge=1, shifts=None, loss=0.0):
    """`shifts` maps places from 0 to masses."""
    places = range(number) if series == "b" else range(len(sequence) - number, len(sequence))
    bare = mass.fast_mass(sequence[places.start : places.stop], ion_type=series, charge=charge)
    return bare + (sum((shifts or {}).get(place, 0) for place in places) - loss) / charge


def assay(sequence="PEPTIDEK", spelling=None, charge=2, shifts=None, **columns):
    """The rows of one precursor, in OpenSWATH's columns: y5, b3 and y4, from the tallest."""
    return [
        {
            "PrecursorMz": round(ion_mz(sequence, "y", len(sequence), charge, shifts), 5),
            "ProductMz": round(ion_mz(sequence, series, number, 1, shifts), 5),
            "LibraryIntensity": intensity,
            "NormalizedRetentionTime": -12.5,
            "ModifiedPeptideSequence": spelling or sequence,
            "PrecursorCharge": charge,
            "FragmentType": series,
            "FragmentSeriesNumber": number,
            "ProductCharge": 1,
            "ProteinId": "P1",
            **columns,
        }
        for series, number, intensity in (("y", 5, 1000), ("b", 3, 500), ("y", 4, 250))
    ]


def saved(folder, rows, drop=(), rename=None, name="library.tsv", sep="\t"):
    frame = pd.DataFrame(rows, dtype=object).drop(columns=list(drop)).rename(columns=rename or {})
    frame.to_csv(folder / name, sep=sep, index=False)
    return folder / name


def loaded(folder, rows, drop=(), rename=None, **options):
    return read_library(saved(folder, rows, drop, rename), LibraryOptions(**options))


def spellings(library):
    return library.precursors["modified_sequence"].tolist()


def ions(library):
    found = library.fragments
    return [
        f"{chr(series)}{number}^{charge}" if series else "?"
        for series, number, charge in zip(found.series, found.number, found.charge, strict=True)
    ]


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.precursors, other.precursors, check_exact=True)
    np.testing.assert_array_equal(one.offsets, other.offsets)
    for name, array in one.fragments.arrays().items():
        np.testing.assert_array_equal(array, getattr(other.fragments, name), name, strict=True)
    assert one.modifications == other.modifications
