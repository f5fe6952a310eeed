"""What a user knows to be in real runs, in the columns of the simulator's truth."""

from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from diarena import api
from diarena.api import Column, InputError

from .calls import KEY

_NUMBERS = ("Amount", "RT", "FWHM")
_COLUMNS = {name: Column() for name in KEY} | {
    name: Column(kind="number", required=False) for name in _NUMBERS
}


def read_truth(path: Path, runs: list[str], listed: pd.Series | None) -> pd.DataFrame:
    """`runs` are the data set's, if it names any; `listed` are the ids of its library."""
    table = api.read_table(path, _COLUMNS)
    truth = table.reindex(columns=[*_COLUMNS]).assign(Amount=table.get("Amount", 1.0))
    names = {text: _run(text, runs, path) for text in truth["Run"].unique()}
    truth["Run"] = truth["Run"].map(names).astype("str")
    _check_rows(truth, path)
    present = truth[truth["Amount"] > 0]
    if blank := [run for run in runs if run not in names.values()]:
        api.log.warning(
            f"{path} has no row for {len(blank)} of the runs, such as '{blank[0]}', so every call "
            "there counts as false."
        )
    if listed is not None and len(unknown := present[~present["Precursor.Id"].isin(listed)]):
        example = f"'{unknown['Precursor.Id'].iloc[0]}'"
        if len(unknown) == len(present):
            raise InputError(
                f"{path}: the library has none of these precursors, such as {example}. Spell them "
                f"as it does: '{listed.iloc[0]}'."
            )
        api.log.warning(
            f"{path}: the library lacks {unknown['Precursor.Id'].nunique():,} present precursors, "
            f"such as {example}. They count as missed: check their spelling."
        )
    return truth


def _run(text: str, runs: list[str], path: Path) -> str:
    """A run may be given as its file. Other text, such as "WT +/+", stays as it is."""
    file = PureWindowsPath(text).name
    name = api.run_name(Path(file))
    if text in runs or (not runs and name == file):
        return text
    if runs and name not in runs:
        raise InputError(f"{path}: the data set has no run '{text}'. {api.suggestion(name, runs)}")
    return name


def _check_rows(truth: pd.DataFrame, path: Path) -> None:
    if truth.empty:
        raise InputError(f"{path}: there are no rows. List the precursors that each run holds.")
    is_spelt = truth["Precursor.Id"].str.fullmatch(r".*[A-Z)]\d+")
    has_amount = np.isfinite(truth["Amount"]) & (truth["Amount"] >= 0)
    is_placed = (truth["Amount"] > 0) & truth["RT"].notna()
    faults = {
        "is not a modified sequence and its charge. Write it as in AC(UniMod:4)DK2": ~is_spelt,
        "is listed twice. Remove one row": truth.duplicated(KEY),
        "needs an Amount of 0 or more. Fill it in, or remove the column": ~has_amount,
        "has an RT but no FWHM above 0. Give both, in minutes": is_placed & ~(truth["FWHM"] > 0),
    }
    for fault, is_faulty in faults.items():
        if is_faulty.any():
            run, precursor = truth.loc[is_faulty, KEY].iloc[0]
            raise InputError(f"{path}: '{precursor}' in the run '{run}' {fault}.")
