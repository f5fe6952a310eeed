"""Skyline's long reports, with a row for each precursor or each transition."""

import pandas as pd

from diarena.formats.reports.reader import TableReportReader, by_precursor, flag, number, text

_REPLICATE = ("Replicate Name", "Replicate")
_PEPTIDE = (
    "Modified Sequence Unimod Ids",
    "Modified Sequence Monoisotopic Masses",
    "Modified Sequence",
    "Peptide Modified Sequence Unimod Ids",
    "Peptide Modified Sequence Monoisotopic Masses",
    "Peptide Modified Sequence",
)
_Q_VALUE = ("Detection Q Value", "annotation_QValue")
_TOTAL = ("Total Area Fragment", "Total Area")


class SkylineReader(TableReportReader):
    marks = (("File Name", *_REPLICATE), _PEPTIDE, (*_Q_VALUE, *_TOTAL, "Area"))
    columns = {  # noqa: RUF012
        "File.Name": text("File Name"),
        "replicate": text(*_REPLICATE),
        "Modified.Sequence": text(*_PEPTIDE, required=True),
        "Precursor.Charge": number("Precursor Charge", required=True),
        "Precursor.Mz": number("Precursor Mz"),
        "Protein.Ids": text("Protein Name", "Protein", "Protein Accession", required=True),
        "Genes": text("Protein Gene"),
        "Decoy": flag("Is Decoy"),
        "Q.Value": number(*_Q_VALUE, "Q Value"),
        "CScore": number("Detection Z Score", "annotation_Score"),
        "RT": number("Best Retention Time", "Peptide Retention Time"),
        "RT.Start": number("Min Start Time"),
        "RT.Stop": number("Max End Time"),
        "FWHM": number("Max Fwhm"),
        "Precursor.Quantity": number(*_TOTAL),
        "Ms1.Area": number("Total Area MS1"),
        "label": text("Isotope Label Type"),
        "fragment_area": number("Area"),
        "ion": text("Fragment Ion"),
    }

    def converted(self, table: pd.DataFrame) -> pd.DataFrame:
        if "replicate" in table:
            files = table.get("File.Name", pd.Series("", table.index))
            # One file can hold several samples, as a .wiff does.
            if (files == "").any() or table["replicate"].groupby(files).nunique().max() > 1:
                table["Run"] = table["replicate"]
            del table["replicate"]
        if {"fragment_area", "ion"} <= set(table):
            is_ms1 = table["ion"].str.startswith("precursor")
            table["fragment_area"] = table["fragment_area"].mask(is_ms1 & ~is_ms1.all())
        # Skyline lists all its decoys under this name.
        listed = table["Protein.Ids"] == "Decoys"
        table["Decoy"] = listed | table.get("Decoy", listed).fillna(False)
        return by_precursor(table)
