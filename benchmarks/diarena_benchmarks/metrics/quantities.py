"""What the metrics of quantities share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .counting import passing

RAW = ("Precursor.Quantity", "Precursor.Normalised")
NORMALISED = RAW[::-1]
OF_PROTEINS = ("PG.MaxLFQ", "PG.Normalised", "PG.Quantity")
FEWEST_REPLICATES = 2


def quantified(
    calls: pd.DataFrame, columns: Sequence[str], item: str = "Precursor.Id"
) -> pd.DataFrame:
    """Seed, Run, item, species, quantity and log2, from the first of `columns` that has any."""
    called = passing(calls)
    column = next((name for name in columns if name in called and (called[name] > 0).any()), None)
    if column is None or item not in called:
        return pd.DataFrame(columns=["Seed", "Run", "item", "species", "quantity", "log2"])
    if item != "Precursor.Id" and "PG.Q.Value" in called and called["PG.Q.Value"].notna().any():
        called = passing(called, column="PG.Q.Value")
    called = called[~called["Entrapment"] & (called[column] > 0) & np.isfinite(called[column])]
    table = called[["Seed", "Run"]].assign(
        item=called[item], species=called["Species"], quantity=called[column].astype(float)
    )
    is_mixed = table.groupby(["Seed", "item"])["species"].transform("nunique") > 1
    table = table.assign(
        species=table["species"].mask(is_mixed, ""), log2=np.log2(table["quantity"])
    )
    return table[table["item"] != ""].drop_duplicates(["Seed", "Run", "item"])


def by_condition(table: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """Per item of one species and condition: `replicates`, mean `log2`, and `cv`."""
    rows = table[table["species"] != ""].merge(
        runs.loc[runs["Condition"] != "", ["Seed", "Run", "Condition"]]
    )
    each = rows.groupby(["Seed", "item", "species", "Condition"])
    cv = each["quantity"].std() / each["quantity"].mean()
    return pd.DataFrame(
        {"replicates": each.size(), "log2": each["log2"].mean(), "cv": cv}
    ).reset_index()
