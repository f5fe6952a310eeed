"""The library, which is a little wrong, and the truth."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from numpy.random import Generator

from diarena.api import PROTON, Floats, Ints

from .design import Design
from .pasef import PasefInstrument
from .sample import Sample
from .spectra import Instrument

SHORTEST_FRAGMENT = 3  # shorter ones are in the spectra, but too common to be listed


def listed_precursors(sample: Sample) -> pd.DataFrame:
    """The library's rows of the sample, by m/z, with `modified` sequence and `id`."""
    table = sample.precursors
    table = table[table["listed"]].sort_values("mz", kind="stable")
    modified = table["form"].str.replace("C", "C(UniMod:4)")
    labelled = modified.str.replace("K", "K(UniMod:259)").str.replace("R", "R(UniMod:267)")
    modified = modified.mask(table["heavy"], labelled)
    return table.assign(modified=modified, id=modified + table["charge"].astype(str))


def library_rt(design: Design, retention: Floats, peptide: Ints, rng: Generator) -> Floats:
    return 100 * (retention + rng.normal(0, design.library_rt_error, peptide.max() + 1)[peptide])


def library_table(
    design: Design, sample: Sample, listed: pd.DataFrame, rt: Floats, rng: Generator
) -> pd.DataFrame:
    """One row per fragment, in the columns of OpenSWATH."""
    ions, rows = sample.ions, listed.index.to_numpy()
    # SILAC partners share one library spectrum.
    pair = listed.groupby(["peptide", "charge"]).ngroup().to_numpy()
    error = rng.standard_normal((pair.max() + 1, ions.share.shape[1]), np.float32)[pair]
    intensity = _monoisotopic_shares(sample, listed) * np.exp(
        design.library_intensity_error * error
    )
    intensity *= ions.number[rows] >= SHORTEST_FRAGMENT
    intensity /= intensity.max(axis=1, keepdims=True)

    best = np.argsort(-intensity, axis=1, kind="stable")[:, : design.fragments]
    owner, rank = np.nonzero(np.take_along_axis(intensity, best, axis=1) > 1e-5)
    column = best[owner, rank]
    ion = rows[owner], column
    precursor = listed.iloc[owner].reset_index(drop=True)
    table = pd.DataFrame(
        {
            "PrecursorMz": precursor["mz"].round(6),
            "ProductMz": ions.mz[ion].round(6),
            "PrecursorCharge": precursor["charge"],
            "ProductCharge": ions.charge[ion],
            "LibraryIntensity": (1e4 * intensity[owner, column]).round(2),
            "NormalizedRetentionTime": rt[owner].round(3),
            "PeptideSequence": precursor["sequence"],
            "ModifiedPeptideSequence": precursor["modified"],
            "ProteinId": precursor["protein"],
            "FragmentType": pd.array(["b", "y"]).take(ions.is_y[ion]),
            "FragmentSeriesNumber": ions.number[ion],
            "TransitionGroupId": precursor["id"],
            "TransitionId": np.arange(len(owner)),
            "Decoy": 0,
        }
    )
    if design.mobility:
        mobility_error = rng.normal(0, design.library_mobility_error, pair.max() + 1)[pair[owner]]
        table["PrecursorIonMobility"] = (precursor["mobility"] + mobility_error).round(4)
    if design.phosphorylated:
        table["FragmentLossType"] = np.where(ions.lost[ion], "H3PO4", "noloss")
    if design.silac_ratio:
        table["PeptideGroupLabel"] = precursor["form"] + precursor["charge"].astype(str)
        table["LabelType"] = pd.array(["light", "heavy"]).take(precursor["heavy"].astype(int))
    return table


def _monoisotopic_shares(sample: Sample, listed: pd.DataFrame) -> Floats:
    """What a library measures of each fragment. A heavy precursor takes its partner's values."""
    rows = listed.index.to_numpy() - listed["heavy"].to_numpy() * (len(sample.precursors) // 2)
    ions, light = sample.ions, sample.precursors.iloc[rows]
    mass = ((light["mz"] - PROTON) * light["charge"]).to_numpy()
    part = (ions.mz[rows] - PROTON) * ions.charge[rows] / mass[:, None]
    return ions.share[rows] * np.exp(-part * sample.heavy_atoms[rows].sum(axis=1, keepdims=True))


def truth_table(
    run: str, condition: str, listed: pd.DataFrame, instrument: Instrument
) -> pd.DataFrame:
    """One row per library precursor. An absent one has the RT and width that it would have."""
    rows, elution, mass_error = listed.index.to_numpy(), instrument.elution, instrument.mass_error
    truth = pd.DataFrame(
        {
            "Run": run,
            "Precursor.Id": listed["id"],
            "Protein": listed["protein"],
            "Species": listed["species"],
            "Condition": condition,
            "Amount": elution.amount[rows],
            "RT": elution.apex[rows].round(5),
            "FWHM": (elution.left + elution.right)[rows].round(5),
            "Mass.Error.Ppm": mass_error.ppm(listed["mz"].to_numpy(), elution.apex[rows]).round(3),
            "Apex.Ions": elution.height[rows].round(2),
            "Loading": round(elution.loading, 5),
        }
    )
    if isinstance(instrument, PasefInstrument):
        truth["IM"] = instrument.mobility[rows].round(4)
    return truth


def write_table(path: Path, table: pd.DataFrame) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    with path.open("wb") as file:
        file.write("\t".join(table.columns).encode() + b"\n")
        pyarrow.csv.write_csv(pa.Table.from_pandas(table, preserve_index=False), file, options)


def write_fasta(path: Path, proteins: dict[str, str]) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        for name, sequence in proteins.items():
            file.write(f">{name} Simulated protein GN=G{name[1:]}\n{sequence}\n")
