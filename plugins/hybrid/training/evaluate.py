"""Figures of the predictors on held-out peptides: python evaluate.py DATA_FOLDER"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sources import peptides_of, read_cross_sections, read_rts, read_spectra

from diarena import api
from diarena.api import Floats, Library, Peptides, RtPredictor, SpectrumPredictor


def library_of(table: pd.DataFrame) -> Library:
    """Rows of either source table as a library; without spectra, each gets one ion."""
    peptides = peptides_of(table)
    bonds = peptides.lengths - 1
    charge = table["charge"].to_numpy() if "charge" in table else 2
    if "intensity" in table:
        dense = np.concatenate(table["intensity"].to_list())
    else:
        dense = np.zeros((bonds.sum(), 4))
        dense[np.cumsum(bonds) - bonds, 2] = 1
    row, column = np.nonzero(dense)
    owner = np.repeat(np.arange(len(table)), bonds)[row]
    bond = row - (np.cumsum(bonds) - bonds)[owner]
    series = np.where(column < 2, ord("b"), ord("y"))
    number, z = np.where(column < 2, bond + 1, bonds[owner] - bond), column % 2 + 1
    mz = peptides.fragment_mz(owner, series, number, z, 0.0)
    precursors = pd.DataFrame(
        {
            "modified_sequence": peptides.modified_sequences(),
            "sequence": peptides.sequences(),
            "charge": charge,
            "mz": peptides.masses() / charge + api.PROTON,
            "rt": table["rt"].to_numpy() if "rt" in table else 0.0,
        }
    )
    fragments = api.Fragments.build(mz, dense[row, column], series, number, z)
    return Library.build(precursors, owner, fragments)


def written(library: Library, path: Path) -> Path:
    rows, ions = library.precursors.iloc[library.owner], library.fragments
    columns = {
        "ModifiedPeptide": rows["modified_sequence"].array,
        "PrecursorCharge": rows["charge"].array,
        "PrecursorMz": rows["mz"].array,
        "Tr_recalibrated": rows["rt"].array,
        "ProductMz": ions.mz,
        "LibraryIntensity": ions.intensity,
        "FragmentType": np.where(ions.series == ord("b"), "b", "y"),
        "FragmentSeriesNumber": ions.number,
        "FragmentCharge": ions.charge,
    }
    pd.DataFrame(columns).to_csv(path, sep="\t", index=False)
    return path


def correlations(predictor: SpectrumPredictor, library: Library, y_only: bool = False) -> Floats:
    """Pearson's r over b and y ions of 3 or more residues and charge 1 or 2, absent ones as 0.

    Singly charged precursors have no doubly charged ions. `y_only` keeps singly charged y ions.
    """
    table = library.precursors
    peptides = Peptides.parse(table["modified_sequence"], library.modifications)
    charges = table["charge"].to_numpy()
    cuts = np.cumsum(peptides.lengths - 1)[:-1]
    predicted = np.split(predictor.predict(peptides, charges), cuts)
    observed = np.split(np.nan_to_num(predictor.observed(library)), cuts)
    spectra = zip(predicted, observed, charges, strict=True)
    return np.array([pearson(*spectrum, y_only) for spectrum in spectra])


def pearson(first: Floats, second: Floats, charge: int, y_only: bool = False) -> float:
    counted = np.ones(first.shape, bool)
    counted[:2, :2] = counted[-2:, 2:] = False
    counted[:, [1, 3]] &= charge > 1
    counted[:, [0, 1, 3]] &= not y_only
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.corrcoef(first[counted], second[counted])[0, 1])


def agreement(table: pd.DataFrame) -> tuple[float, int]:
    """Median r between two experiments' spectra of one unmodified precursor, and their number."""
    plain = table[~table["peptide"].str.contains("[1-4*]")]
    pairs = plain.merge(plain, on=["peptide", "charge"]).query("source_x < source_y")
    values = list(map(pearson, pairs["intensity_x"], pairs["intensity_y"], pairs["charge"]))
    return float(np.median(values)), len(values)


def r_squared(predictor: RtPredictor, train: pd.DataFrame, test: pd.DataFrame) -> float:
    """After a straight line, fitted on the training peptides, to the source's own scale."""
    sample = train.sample(min(len(train), 5000), random_state=0)
    line = np.polyfit(predictor.predict(peptides_of(sample)), sample["rt"], 1)
    error = np.polyval(line, predictor.predict(peptides_of(test))) - test["rt"]
    return 1 - np.mean(error**2) / test["rt"].var(ddof=0)


def spectrum_figures(folder: Path, scratch: Path) -> pd.DataFrame:
    kinds = api.implementations("spectrum_prediction")
    table = read_spectra(folder)
    print("Between experiments: median r {:.4f} in {} pairs".format(*agreement(table)))
    train = table[~table["held_out"]].drop_duplicates(["peptide", "charge"])
    linear = kinds["diann"](training_library=written(library_of(train), scratch / "spectra.tsv"))
    test = table[table["held_out"]]
    library = library_of(test)
    figures = test[["source"]].assign(
        modified=test["peptide"].str.contains("[1-4*]"),
        deep=correlations(kinds["deep"](), library),
        linear=correlations(linear, library),
        deep_y=correlations(kinds["deep"](), library, y_only=True),
        linear_y=correlations(linear, library, y_only=True),
    )
    for source, own in train.groupby("source"):
        tuned = kinds["deep"]().tuned(library_of(own.sample(2000, random_state=0)))
        rows = (test["source"] == source).to_numpy()
        figures.loc[rows, "deep_tuned"] = correlations(tuned, library.take(rows))
    plain = figures[~figures["modified"]]
    print("Unmodified, by charge", plain["deep"].groupby(test["charge"]).median().round(3))
    groups = pd.concat([figures, figures.assign(source="all")]).groupby(["modified", "source"])
    return groups.median().assign(spectra=groups.size())


def rt_figures(folder: Path, scratch: Path) -> pd.DataFrame:
    kinds, rows = api.implementations("rt_prediction"), {}
    for source, table in read_rts(folder).groupby("source"):
        train, test = table[~table["held_out"]], table[table["held_out"]]
        library = library_of(train)
        linear = kinds["diann"](training_library=written(library, scratch / f"{source}.tsv"))
        examples = library_of(train.sample(2000, random_state=0))
        rows[source] = {
            "deep": r_squared(kinds["deep"](), train, test),
            "deep, tuned": r_squared(kinds["deep"]().tuned(examples), train, test),
            "linear": r_squared(linear, train, test),
            "peptides": len(test),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def mobility_figures(folder: Path) -> pd.DataFrame:
    """Errors in percent, beside those of a power law in the mass that is fitted for each charge."""
    table, rows = read_cross_sections(folder), {}
    predictor = api.implementations("mobility_prediction")["deep"]()
    for charge, own in table[table["charge"] <= 5].groupby("charge"):
        train, test = own[~own["held_out"]], own[own["held_out"]]
        z, mass = test["charge"].to_numpy(), test["mass"].to_numpy()
        ccs = predictor.predict(peptides_of(test), z) * api.ccs_per_mobility(
            mass / z + api.PROTON, z
        )
        law = np.polyfit(np.log(train["mass"]), np.log(train["ccs"]), 1)
        error = 100 * abs(ccs / test["ccs"] - 1)
        by_mass = 100 * abs(np.exp(np.polyval(law, np.log(mass))) / test["ccs"] - 1)
        rows[charge] = {
            "trained on": len(train),
            "held out": len(test),
            "median": error.median(),
            "95%": error.quantile(0.95),
            "median by mass": by_mass.median(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--mobility", action="store_true", help="judge the mobility predictor")
    arguments = parser.parse_args()
    folder = arguments.data
    if arguments.mobility:
        print("CCS error by charge", mobility_figures(folder).round(2), sep="\n")
        return
    with tempfile.TemporaryDirectory() as scratch:
        print("Median Pearson r", spectrum_figures(folder, Path(scratch)).round(4), sep="\n")
        print("R squared", rt_figures(folder, Path(scratch)).round(4), sep="\n")


if __name__ == "__main__":
    main()
