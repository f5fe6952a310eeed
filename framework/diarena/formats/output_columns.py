"""The columns of the tables that we write. A test keeps the manual in step with them."""

from typing import NamedTuple

REPORT_VERSION = 1
IMPORTED_PREFIX = "imported."
EXTRA_PREFIX = "report."
"""A column of a run's peak table with this prefix goes into the report."""


class Column(NamedTuple):
    kind: str  # the name of an Arrow type
    meaning: str
    compact: bool = False


def _main(kind: str, meaning: str) -> Column:
    return Column(kind, meaning, compact=True)


REPORT = {
    "File.Name": _main("string", "The run's file"),
    "Run": _main("string", "The run's name"),
    "Protein.Group": _main("string", "The proteins that inference keeps for the precursor"),
    "Protein.Ids": _main("string", "All proteins that hold the peptide"),
    "Protein.Names": _main("string", "Names of the group's proteins, or else their accessions"),
    "Genes": _main("string", "Genes of the group's proteins: the gene group"),
    "PG.Quantity": _main("float", "Top N of the protein group"),
    "PG.Normalised": _main("float", "The same, of normalised quantities"),
    "Genes.Quantity": _main("float", "Top N of the gene group"),
    "Genes.Normalised": _main("float", "The same, of normalised quantities"),
    "Genes.MaxLFQ": _main("float", "MaxLFQ of the gene group, of normalised quantities"),
    "Genes.MaxLFQ.Unique": _main("float", "The same, of proteotypic precursors only"),
    "Modified.Sequence": _main("string", "As in `AC(UniMod:4)DK`"),
    "Stripped.Sequence": _main("string", "The residues alone"),
    "Precursor.Id": _main("string", "The modified sequence followed by the charge"),
    "Precursor.Charge": _main("int64", "The charge"),
    "Q.Value": _main("double", "Of the precursor in this run"),
    "Protein.Q.Value": _main(
        "double", "The best among its genes (or proteins) in this run, from proteotypic precursors"
    ),
    "PG.Q.Value": _main("double", "Of the protein group in this run"),
    "GG.Q.Value": _main("double", "Of the gene group in this run"),
    "Proteotypic": _main("int64", "1 if the peptide belongs to one gene (or protein), else 0"),
    "Precursor.Quantity": _main("float", "From the fragments that were chosen across runs"),
    "Precursor.Normalised": _main("float", "The same, made comparable between runs"),
    "Label.Ratio": Column("float", "Its quantity over that of its other label variants"),
    "Quantity.Quality": _main("float", "Near 1 for clean signal; below 0.5 is poor"),
    "RT": _main("float", "The apex, in minutes"),
    "RT.Start": Column("float", "The first point that was integrated"),
    "RT.Stop": Column("float", "The last point that was integrated"),
    "iRT": Column("float", "The library's retention time, on its own scale"),
    "Predicted.RT": Column("float", "iRT, mapped to this run's minutes"),
    "Predicted.iRT": Column("float", "RT, mapped to the library's scale"),
    "First.Protein.Description": Column("string", "Of the group's first protein; needs a FASTA"),
    "Lib.Q.Value": _main("double", "The library's q-value, or else Global.Q.Value"),
    "Ms1.Profile.Corr": Column("float", "How well the MS1 trace follows the fragments"),
    "Ms1.Area": Column("float", "The MS1 signal within the borders"),
    "Evidence": Column("float", "The peak detector's evidence"),
    "CScore": Column("double", "The classifier's final score; empty for a rejected peak"),
    "Decoy.Evidence": Column("float", "Evidence of its decoy, if that has a peak"),
    "Decoy.CScore": Column("double", "CScore of its decoy"),
    "Fragment.Quant.Raw": Column("string", "Each fragment's quantity; 0 if it was not measured"),
    "Fragment.Quant.Corrected": Column("string", "The same, without interference"),
    "Fragment.Correlations": Column("string", "Each fragment's quality"),
    "MS2.Scan": Column("int64", "The spectrum at the apex"),
    "Precursor.Mz": Column("double", "The library's m/z"),
    "Decoy": _main("int64", "1 for a decoy, which shows the proteins of its target"),
    "PEP": Column("double", "The posterior error probability of the precursor in this run"),
    "Global.Q.Value": _main("double", "Of the precursor in the whole experiment"),
    "Global.PG.Q.Value": _main("double", "Of the protein group in the whole experiment"),
    "Lib.PG.Q.Value": _main("double", "Global.PG.Q.Value; after a second pass, that of the first"),
    "PG.MaxLFQ": _main("float", "MaxLFQ of the protein group, of normalised quantities"),
    "Fragment.Info": Column("string", "The fragments of the three lists, as in `y7-H2O^1/800.4;`"),
    "FWHM": Column("float", "The peak's width at half height, in minutes"),
    "Quantity.Error": Column("float", "The standard error of log2(quantity), where estimated"),
    "Contaminant": Column("int64", "1 if one of Protein.Ids has a tag of `proteins.contaminants`"),
    "Peptidoform.Q.Value": _main(
        "double", "Of this very form in this run; Q.Value if it has no rival; empty if not compared"
    ),
    "Global.Peptidoform.Q.Value": Column("double", "The same, in the whole experiment"),
    "PTM.Site.Confidence": Column("double", "The probability that all its sites are right"),
    "Site.Occupancy.Probabilities": Column(
        "string", "That of each possible site, as in `AS(UniMod:21){0.980}T{0.020}K`"
    ),
    "Protein.Sites": Column(
        "string", "Its sites in the group, as in `[P04406:S83]`; needs a FASTA"
    ),
    "IM": Column("float", "The peak's ion mobility, as 1/K0; empty if the search used none"),
    "iIM": Column("float", "The library's 1/K0, or the predicted one where it has none"),
    "Predicted.IM": Column("float", "iIM, mapped to this run"),
}
"""The report's columns by name, each with its `kind`, its `meaning` and whether it is `compact`."""

STATS = {
    "File.Name": "The run's file",
    "Run": "The run's name",
    "Precursors.Identified": "Targets at 1% FDR; the means and medians below are of these",
    "Proteins.Identified": "Genes (or proteins) with a Protein.Q.Value of at most 1%",
    "Total.Quantity": "The sum of Precursor.Quantity",
    "MS1.Signal": "The sum of all MS1 peaks",
    "MS2.Signal": "The sum of all MS2 peaks",
    "FWHM.Scans": "Mean peak width at half height, in points",
    "FWHM.RT": "The same, in minutes",
    "Median.Mass.Acc.MS1": "Median absolute m/z error of precursors, in ppm",
    "Median.Mass.Acc.MS1.Corrected": "The same, after calibration",
    "Median.Mass.Acc.MS2": "Median absolute m/z error of the tallest fragment, in ppm",
    "Median.Mass.Acc.MS2.Corrected": "The same, after calibration",
    "Median.RT.Prediction.Acc": "Median distance between RT and Predicted.RT, in minutes",
    "Average.Peptide.Length": "In residues",
    "Average.Peptide.Charge": "The mean charge",
    "Average.Missed.Tryptic.Cleavages": "The mean number of K and R before the last residue",
    "Matrix.Protein.Groups": "Protein groups that pass the cuts of the protein matrix",
    "Matrix.Group.Q.Value": "Their cut on PG.Q.Value: as asked for, or higher in a small sample",
}

ENTRAPMENT_STATS = {
    "Entrapment": "The file that --entrap named, or `shuffled`",
    "Claimed.FDR": "The q-value at which the calls are counted",
    **{
        f"{level}.{name}": meaning
        for level in ("Precursors", "Proteins")
        for name, meaning in {
            "Entrapments": f"Entrapments that pass; not counted in {level}.Identified",
            "Entrapment.Ratio": "Entrapments searched per target, in the run's m/z range",
            "FDP": "The false discovery proportion that they measure",
            "FDP.Low": "The lower end of its 95% interval",
            "FDP.High": "The upper end",
        }.items()
    },
}

SITES = ("Protein", "Position", "Residue", "Modification")
"""The columns of the table of sites, before those of the runs."""

GENES = (
    "File.Name",
    "Genes",
    "Genes.Quantity",
    "Genes.Normalised",
    "Genes.MaxLFQ",
    "Genes.MaxLFQ.Unique",
    "GG.Q.Value",
)

PROTEINS = (
    "File.Name",
    "Run",
    "Protein.Group",
    "Protein.Names",
    "Genes",
    "PG.Quantity",
    "PG.Normalised",
    "PG.MaxLFQ",
    "PG.Q.Value",
    "Global.PG.Q.Value",
)
"""The report's columns in the table of proteins, before the counts."""
