"""Other programs' names of runs and precursors, in our spelling."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from diarena.chemistry.masses import PROTON
from diarena.chemistry.modifications import meanings
from diarena.chemistry.normalisation import normalise
from diarena.chemistry.peptides import Peptides, parts_of
from diarena.chemistry.spelling import bracketed
from diarena.errors import InputError
from diarena.formats.runs.names import run_name
from diarena.log import log

# What these programs add to the name of a run for their own forms of it.
_DERIVED = re.compile(r"(?i)(?<=.)\.(dia|htrms|featureXML|osw)$")
_ROOTED = re.compile(r"^(?:[A-Za-z]:|~|\.\.?|\w+:/)?/|\\")
_CHARGED = r"^(?P<sequence>.*?[^\d./])[./]?(?P<charge>\d{1,2})$"


def short_name(source: str) -> str:
    """The run name for a text that may be a path. A slash alone, as in "WT +/+", makes it none."""
    is_path = _ROOTED.search(source) or _file_name(source) != _parts(source)[-1]
    return _file_name(source) if is_path else source


def _parts(source: str) -> list[str]:
    return re.split(r"[\\/]+", source.rstrip("\\/"))


def _file_name(source: str, folders: int = 0) -> str:
    """The run name for a path of any system, after that many of its folders."""
    *parents, last = _parts(source)
    name = run_name(Path(_DERIVED.sub("", last))) or "_"
    return (
        "_".join([*parents[len(parents) - folders :], name]).replace(":", "") if folders else name
    )


def run_names(table: pd.DataFrame, path: Path) -> pd.Series:
    """Runs that differ in the file keep different names."""
    given = [name for name in ("Run", "File.Name", "replicate") if name in table]
    if not given or (table[given[0]] == "").any():
        raise InputError("a row names no run. Fill in the column of runs, or remove the row.")
    groups = table.groupby(given, sort=True)
    sources = groups.size().index.to_frame(index=False)
    names = sources[given[0]].map(_file_name if given[0] == "File.Name" else short_name)
    if "replicate" in sources:
        names += "_" + sources["replicate"].map(short_name)
    if (alike := names.duplicated(keep=False)).any():
        log.warning(
            "%s: several files give the run name '%s', so their folders are added to it.",
            path,
            names[alike].iloc[0],
        )
        files = sources.get("File.Name", sources[given[0]])
        names = pd.Series(_numbered(names.mask(alike, files.map(lambda f: _file_name(f, 1)))))
    return pd.Series(names.to_numpy()[groups.ngroup()], table.index, "str")


def _numbered(names: pd.Series) -> list[str]:
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name}~{seen[name]}")
    return result


def precursor_names(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Precursor.Id, both sequences and the charge, in the table's rows."""
    given = [n for n in ("Modified.Sequence", "Precursor.Charge", "Precursor.Id") if n in table]
    if not given:
        raise InputError("no column names the precursors. Export it with sequences and charges.")
    row = table.groupby([*given, "Decoy"], sort=False, dropna=False).ngroup().to_numpy()
    distinct = table.iloc[np.unique(row, return_index=True)[1]].reset_index(drop=True)
    spelling, charge = _sequence_and_charge(distinct)
    decoy = distinct["Decoy"].to_numpy(bool)
    mz = np.asarray(distinct.get("Precursor.Mz", np.nan), float)
    # A decoy may have its target's m/z, which says nothing of its own modifications.
    mass = np.where(~decoy & (mz > 0), (mz - PROTON) * charge, np.nan)
    bare = _split(spelling)
    try:
        peptides = normalise(bare, mass, charge, decoy, {}).peptides
    except InputError:
        unknown = _unknown_names(bare)
        peptides = normalise(
            bare, mass * np.nan, charge, decoy, dict.fromkeys(unknown, 0.0)
        ).peptides
        log.warning("%s: unknown modifications keep their names: %s.", path, ", ".join(unknown))
    modified = peptides.modified_sequences()
    names = {
        "Precursor.Id": modified + pd.Series(charge).astype("str"),
        "Modified.Sequence": modified,
        "Stripped.Sequence": peptides.sequences(),
        "Precursor.Charge": charge,
    }
    return pd.DataFrame(names).iloc[row].set_axis(table.index)


def _sequence_and_charge(table: pd.DataFrame) -> tuple[pd.Series, np.ndarray]:
    ids = table.get("Precursor.Id", pd.Series("", table.index, "str")).str.extract(_CHARGED)
    spelling = table.get("Modified.Sequence", ids["sequence"])
    charge = table.get("Precursor.Charge", ids["charge"].astype(float))
    if (bad := spelling.isna() | ~charge.isin(range(1, 100))).any():
        name = table.get("Precursor.Id", spelling)[bad].iloc[0]
        if not name:
            raise InputError("a row names no precursor. Remove it, as any row of totals or notes.")
        raise InputError(
            f"the precursor '{name}' lacks a sequence or a charge of 1 or more. "
            "Add a column of charges, or spell precursors as in AC(UniMod:4)DK2."
        )
    return spelling, charge.to_numpy(np.int64)


def _split(spelling: pd.Series) -> Peptides:
    unmarked = spelling.str.removeprefix("DECOY_").tolist()
    spelt = bracketed(pa.array(unmarked, pa.large_string()))
    if spelt.null_count:
        raise InputError(
            f"'{unmarked[spelt.is_null().index(True).as_py()]}' is not a modified sequence. "
            "Spell it as in (UniMod:1)AC(UniMod:4)DK, or remove its rows."
        )
    return Peptides.split(spelt)


def _unknown_names(bare: Peptides) -> list[str]:
    texts = {text for name in bare.names for text in parts_of(name)}
    return sorted(
        text.strip()
        for text in texts
        for meaning in meanings(text, "K", {})
        if meaning.is_open and not meaning.candidates and not meaning.rounded
    )
