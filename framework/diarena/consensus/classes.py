"""The classes of Teleman et al. 2015 (doi:10.1093/bioinformatics/btu686), and the FDR of each."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from diarena.consensus.findings import CALLED, Findings
from diarena.data.arrays import Bools, Floats
from diarena.data.library import Library
from diarena.errors import InputError

AGREED, SINGLE, CONFLICT, UNCALLED = "agreed", "single", "conflict", "uncalled"
ANY_ENGINE, COMBINED = "any engine", "combined"


@dataclass(frozen=True, eq=False)
class Entrapment:
    """Precursors that no sample holds. They only judge the result."""

    is_entrapment: Bools  # for each row of the library
    ratio: float  # searched, per other target

    @classmethod
    def named(cls, mark: str, library: Library) -> Self:
        """The targets all of whose proteins have `mark` in their accession or name."""
        table = library.precursors
        every = f"[^;]*{re.escape(mark)}[^;]*"
        marked = [
            table[n].str.fullmatch(f"{every}(;{every})*") for n in ("protein_ids", "protein_names")
        ]
        target = ~table["decoy"].to_numpy()
        chosen = (marked[0] | marked[1]).to_numpy(bool) & target
        if not 0 < chosen.sum() < target.sum():
            raise InputError(
                f"--entrapment {mark}: it marks {chosen.sum():,} of {target.sum():,} precursors. "
                "Give a part of the protein name that only entrapments have."
            )
        return cls(chosen, chosen.sum() / (target.sum() - chosen.sum()))


def classes_of(findings: Findings) -> np.ndarray:
    """By the engines that call each precursor at 1%, and whether their peaks are the same."""
    callers = (findings.q_value <= CALLED).sum(axis=1)
    cases = [findings.in_conflict, callers > 1, callers == 1]
    return np.select(cases, [CONFLICT, AGREED, SINGLE], UNCALLED)


def overlaps(findings: Findings, q_value: Floats, shown: Bools) -> pd.DataFrame:
    """How many targets each set of engines calls, and how many of these the combined list has.

    The index holds one flag per engine.
    """
    called, kept = findings.q_value <= CALLED, q_value <= CALLED
    rows = (called.any(axis=1) | kept) & ~findings.decoy & shown
    counts = pd.DataFrame({"Precursors": 1, "Kept": kept[rows].astype(int)})
    return counts.groupby([*called[rows].T]).sum()


def callers_of(findings: Findings) -> np.ndarray:
    """The names of the engines that call each precursor, joined with ";"."""
    patterns, pattern = np.unique(findings.q_value <= CALLED, axis=0, return_inverse=True)
    names = [";".join(np.compress(called, findings.engines)) for called in patterns]
    return np.array(names, str)[pattern]


def tally(
    findings: Findings, q_value: Floats, entrapment: Entrapment | None, shown: Bools | bool = True
) -> pd.DataFrame:
    """A row for each class and each whole list of a run, given the combined q-values."""
    classes, called, kept = classes_of(findings), findings.q_value <= CALLED, q_value <= CALLED
    by_engine = dict(zip(findings.engines, called.T, strict=True))
    groups = [
        ("class", AGREED, classes == AGREED),
        *(("class", f"only {name}", own & (classes == SINGLE)) for name, own in by_engine.items()),
        ("class", CONFLICT, classes == CONFLICT),
        ("class", UNCALLED, (classes == UNCALLED) & kept),
        *(("engine", name, own) for name, own in by_engine.items()),
        ("list", ANY_ENGINE, called.any(axis=1)),
        ("list", COMBINED, kept),
    ]
    target, decoy = ~findings.decoy & shown, findings.decoy & shown
    rows = []
    for kind, name, member in groups:
        row = {
            "Run": findings.results[0].name,
            "Kind": kind,
            "Group": name,
            "Precursors": (member & target).sum(),
            "Kept": (member & target & kept).sum(),
        }
        if decoy.any():
            row["Decoys"] = (member & decoy).sum()
            row["False.By.Decoys"] = row["Decoys"] / findings.decoy_ratio
        if entrapment:
            row["Entrapments"] = (member & entrapment.is_entrapment[findings.precursor]).sum()
            row["False.By.Entrapments"] = row["Entrapments"] * (1 + 1 / entrapment.ratio)
        rows.append(row)
    return pd.DataFrame(rows)


def with_rates(table: pd.DataFrame) -> pd.DataFrame:
    """Adds FDR.By.X for each column False.By.X."""
    size = table["Precursors"].where(table["Precursors"] > 0)
    false = table.filter(like="False.By.")
    rates = false.div(size, axis=0).clip(upper=1)
    return table.join(rates.rename(columns=lambda name: name.replace("False", "FDR")))


def over_runs(table: pd.DataFrame) -> pd.DataFrame:
    sums = table.drop(columns="Run").groupby(["Kind", "Group"], sort=False).sum()
    return with_rates(sums.reset_index())
