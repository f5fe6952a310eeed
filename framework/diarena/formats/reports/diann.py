"""The main report of DIA-NN 1.x and 2.x, Diarena's own, and plain tables in its terms."""

from diarena.formats.reports.columns import NUMBERS, TEXTS
from diarena.formats.reports.reader import TableReportReader, flag, number, text

_RUN = ("Run", "Run.Name")
_PRECURSOR = ("Precursor.Id", "Precursor")


class DiannReader(TableReportReader):
    marks = (
        (*_RUN, "File.Name"),
        (*_PRECURSOR, "Modified.Sequence"),
        ("Q.Value", "Precursor.Quantity", "Precursor.Normalised"),
    )
    columns = {  # noqa: RUF012
        **{name: text() for name in TEXTS},
        **{name: number() for name in NUMBERS},
        "Run": text(*_RUN),
        "Precursor.Id": text(*_PRECURSOR),
        "Precursor.Charge": number("Precursor.Charge", "Charge"),
        "Protein.Ids": text("Protein.Ids", "Protein.Id", "Proteins", "Protein"),
        "Decoy": flag(),
    }
