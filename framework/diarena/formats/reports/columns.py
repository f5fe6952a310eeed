"""The columns of an imported report. They are DIA-NN's; times are in minutes."""

ALWAYS = (
    "Run",
    "Precursor.Id",
    "Modified.Sequence",
    "Stripped.Sequence",
    "Precursor.Charge",
    "Protein.Ids",
    "Protein.Group",
    "Q.Value",
    "Decoy",
)
SCORE_PREFIX = "Score."
"""Before each of a program's own scores that no label has shaped. Only a consensus reads them."""
PROTEINS = ("Protein.Ids", "Protein.Group", "Protein.Names", "Genes")
TEXTS = (
    "Run",
    "File.Name",
    "Precursor.Id",
    "Modified.Sequence",
    *PROTEINS,
    "First.Protein.Description",
)
QUANTITIES = ("Precursor.Quantity", "Precursor.Normalised")
TIMES = ("RT", "RT.Start", "RT.Stop", "Predicted.RT", "FWHM")
MOBILITIES = ("IM", "iIM", "Predicted.IM")
OTHER_Q_VALUES = (
    "Global.Q.Value",
    "Protein.Q.Value",
    "PG.Q.Value",
    "Global.PG.Q.Value",
    "GG.Q.Value",
    "Lib.Q.Value",
    "Lib.PG.Q.Value",
)
NUMBERS = (
    "Precursor.Charge",
    "Precursor.Mz",
    "Proteotypic",
    "Q.Value",
    "PEP",
    "CScore",
    "Evidence",
    *OTHER_Q_VALUES,
    *QUANTITIES,
    "Ms1.Area",
    "Ms1.Profile.Corr",
    "PG.Quantity",
    "PG.Normalised",
    "PG.MaxLFQ",
    "Genes.MaxLFQ",
    *TIMES,
    "iRT",
    "Predicted.iRT",
    "MS2.Scan",
    *MOBILITIES,
)
