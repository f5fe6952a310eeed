"""AlphaDIA's precursors table, in the column names of versions 1 and 2."""

import numpy as np
import pandas as pd

from diarena.errors import InputError
from diarena.formats.reports.columns import TIMES
from diarena.formats.reports.reader import TableReportReader, flag, in_minutes, number, text

_RUN = ("run", "raw.name")
_SITES = ("mod_sites", "precursor.mod_sites")


class AlphaDiaReader(TableReportReader):
    marks = (_RUN, _SITES)
    columns = {  # noqa: RUF012
        "Run": text(*_RUN, required=True),
        "sequence": text("sequence", "precursor.sequence", required=True),
        "mods": text("mods", "precursor.mods", required=True),
        "sites": text(*_SITES, required=True),
        "Precursor.Charge": number("charge", "precursor.charge", required=True),
        "Precursor.Mz": number("mz_library", "precursor.mz.library"),
        "Protein.Ids": text("proteins", "pg.proteins"),
        "Protein.Group": text("pg", "pg.name"),
        "Genes": text("genes", "pg.genes"),
        "Decoy": flag("decoy", "precursor.decoy"),
        "Q.Value": number("qval", "precursor.qval", required=True),
        "decoy_probability": number("proba", "precursor.proba"),
        "Global.PG.Q.Value": number("pg_qval", "pg.qval"),
        "RT": number("rt_observed", "precursor.rt.observed"),
        "Predicted.RT": number("rt_calibrated", "precursor.rt.calibrated"),
        "FWHM": number("cycle_fwhm", "precursor.rt.fwhm"),
        "IM": number("mobility_observed", "precursor.mobility.observed"),
        "Precursor.Quantity": number("precursor.intensity"),
        "PG.MaxLFQ": number("pg.intensity", "intensity"),
        "log_b": number("sum_b_ion_intensity"),
        "log_y": number("sum_y_ion_intensity"),
    }

    def converted(self, table: pd.DataFrame) -> pd.DataFrame:
        forms = table.groupby(["sequence", "mods", "sites"], sort=False)
        spelt = np.array([_spelt(*form) for form in forms.size().index], object)
        table["Modified.Sequence"] = pd.Series(spelt[forms.ngroup()], table.index, "str")
        # Version 1 has no precursor quantity: its `intensity` is the protein group's.
        if "Precursor.Quantity" not in table and {"log_b", "log_y"} <= set(table):
            table["Precursor.Quantity"] = np.expm1(table["log_b"]) + np.expm1(table["log_y"])
        if "decoy_probability" in table:
            table["CScore"] = -table["decoy_probability"]
        return in_minutes(table, TIMES)


def _spelt(sequence: str, mods: str, sites: str) -> str:
    """Site 0 is the N terminus, and -1 the C terminus."""
    slots = ["", *sequence, ""]
    try:
        for mod, site in zip(*(filter(None, s.split(";")) for s in (mods, sites)), strict=True):
            slots[int(float(site))] += f"({mod.partition('@')[0]})"
    except (ValueError, IndexError, OverflowError):
        raise InputError(
            f"the sites '{sites}' do not fit the modifications '{mods}' of {sequence}. "
            "Export the table again."
        ) from None
    return "".join(slots[:-1]) + (slots[-1] and f".{slots[-1]}")
