"""Spectronaut's long reports, with a row for each precursor or each fragment."""

import pandas as pd

from diarena.formats.reports.reader import TableReportReader, by_precursor, flag, number, text

_RUN = ("R.FileName", "R.Raw File Name", "R.Label")
_PEPTIDE = ("EG.ModifiedSequence", "EG.ModifiedPeptide", "FG.LabeledSequence")


class SpectronautReader(TableReportReader):
    marks = ((*_RUN, "R.Condition"), (*_PEPTIDE, "EG.PrecursorId"))
    columns = {  # noqa: RUF012
        "Run": text(*_RUN),
        "condition": text("R.Condition"),
        "repeat": text("R.Replicate"),
        "Precursor.Id": text("EG.PrecursorId"),
        "Modified.Sequence": text(*_PEPTIDE),
        "Precursor.Charge": number("FG.Charge"),
        "Precursor.Mz": number("FG.PrecMz"),
        "Protein.Ids": text("PEP.AllOccurringProteinAccessions", "PG.ProteinAccessions"),
        "Protein.Group": text("PG.ProteinGroups"),
        "Protein.Names": text("PG.ProteinNames"),
        "Genes": text("PG.Genes"),
        "Decoy": flag("EG.IsDecoy"),
        "Q.Value": number("EG.Qvalue", "FG.Qvalue"),
        "PEP": number("EG.PEP"),
        "CScore": number("EG.Cscore"),
        "Global.Q.Value": number("EG.GlobalPrecursorQvalue"),
        "PG.Q.Value": number("PG.QValue (Run-Wise)"),
        "Global.PG.Q.Value": number("PG.Qvalue"),
        "RT": number("EG.ApexRT", "EG.MeanApexRT"),
        "RT.Start": number("EG.StartRT"),
        "RT.Stop": number("EG.EndRT"),
        "Predicted.RT": number("EG.RTPredicted"),
        "FWHM": number("EG.FWHM"),
        "Precursor.Quantity": number(
            "FG.MS2RawQuantity", "FG.Quantity", "FG.MS2Quantity", "EG.TotalQuantity (Settings)"
        ),
        "Precursor.Normalised": number("FG.Quantity", "EG.TotalQuantity (Settings)"),
        "PG.Quantity": number(),
        "fragment_area": number("F.PeakArea", "F.NormalizedPeakArea"),
        "excluded": flag("F.ExcludedFromQuantification"),
    }

    def converted(self, table: pd.DataFrame) -> pd.DataFrame:
        if "Run" not in table:
            table["Run"] = table["condition"] + ("_" + table["repeat"] if "repeat" in table else "")
        if {"fragment_area", "excluded"} <= set(table):
            table["fragment_area"] = table["fragment_area"].mask(table["excluded"].fillna(False))
        return by_precursor(table)
