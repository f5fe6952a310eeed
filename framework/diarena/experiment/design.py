"""What a design table means for the tables: which runs are fractions of which sample."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from diarena.errors import InputError
from diarena.formats.design import read_design
from diarena.formats.tables import write_table
from diarena.log import log
from diarena.recipe.recipe import Recipe


@dataclass(frozen=True)
class StudyDesign:
    """Each list has one text for each run, which is empty if it is not known."""

    runs: list[str]
    conditions: list[str]
    samples: list[str]
    fractions: list[str]  # all empty, unless there are several
    sums: list[str] | None
    """The matrices' column into which the run is summed; None if each run has its own."""

    def write_annotation(self, path: Path) -> None:
        """The table that MSstats' converters take as `annotation`."""
        columns = {"Run": self.runs, "Condition": self.conditions, "BioReplicate": self.samples}
        table = pd.DataFrame(columns)
        if any(self.fractions):
            table["Fraction"] = pd.factorize(pd.Series(self.fractions))[0] + 1
            if all(fraction.isdecimal() for fraction in self.fractions):
                table["Fraction"] = self.fractions
        if not any(self.conditions):
            log.info(f"The design has no conditions. Fill them into {path.name} for MSstats.")
        write_table(table, path)


def runs_by(labels: Iterable[str]) -> dict[str, list[int]]:
    """The numbers of the runs that have each label, in order of first appearance."""
    numbers: dict[str, list[int]] = {}
    for number, label in enumerate(labels):
        numbers.setdefault(label, []).append(number)
    return numbers


def design_of(runs: Sequence[str], recipe: Recipe) -> StudyDesign | None:
    """The design of these runs, if the recipe names one."""
    if (path := recipe.report.design) is None:
        return None
    given = read_design(path, runs).reset_index(names="Run")
    absent = {"Condition", "Sample", "Fraction", "Injection"} - set(given)
    table = given.assign(**dict.fromkeys(absent, ""))
    fractionated = table["Fraction"][table["Fraction"] != ""].nunique() > 1
    if not fractionated:
        table["Fraction"] = ""
    summed = fractionated
    if fractionated and "Sample" not in given:
        summed = not table.duplicated(["Condition", "Fraction"]).any()
        if summed:
            table["Sample"] = table["Condition"].replace("", "sample")
        else:
            log.warning(
                f"{path}: it does not say which fractions belong together, so they are not summed. "
                "Add a column Sample."
            )
    table["Sample"] = table["Sample"].mask(table["Sample"] == "", table["Run"])
    if summed and recipe.protein_inference.per_run:
        raise InputError(
            f"{path}: fractions cannot be summed if each has protein groups of its own. Unset "
            "protein_inference.per_run."
        )
    conditions, samples, fractions = (list(table[n]) for n in ("Condition", "Sample", "Fraction"))
    sums = _sums(path, table) if summed else None
    return StudyDesign(list(runs), conditions, samples, fractions, sums)


def _sums(path: Path, table: pd.DataFrame) -> list[str]:
    """A sample's fractions are summed, once for each technical replicate."""
    repeated = table.groupby("Sample")["Injection"].transform("nunique") > 1
    sums = table["Sample"].mask(repeated, table["Sample"] + "_" + table["Injection"])
    everything, incomplete = set(table["Fraction"]) - {""}, {}
    for sample, rows in table.groupby(sums):
        if rows["Condition"].nunique() > 1:
            one, other, *_ = rows["Condition"].unique()
            raise InputError(
                f"{path}: sample '{sample}' has two conditions, '{one}' and '{other}'. Correct "
                "them, or give each sample a name of its own."
            )
        if len(rows) > 1 and len(blank := rows["Run"][rows["Fraction"] == ""]):
            raise InputError(
                f"{path}: run '{blank.iloc[0]}' of sample '{sample}' has no fraction. Fill it in, "
                "or give the run a sample of its own."
            )
        for fraction, same in rows[rows["Fraction"].duplicated(keep=False)].groupby("Fraction"):
            one, other, *_ = same["Run"]
            raise InputError(
                f"{path}: runs '{one}' and '{other}' are both fraction {fraction} of sample "
                f"'{sample}'. Correct that, or give a repeated series a sample name of its own."
            )
        if (own := set(rows["Fraction"])) != {""} and everything - own:
            incomplete[sample] = min(everything - own)
    if incomplete:
        sample, fraction = next(iter(incomplete.items()))
        log.warning(
            f"{len(incomplete)} of {sums.nunique()} samples lack a fraction that others have, as "
            f"'{sample}' lacks fraction {fraction}. Their sums are too low for what elutes there. "
            f"Check {path.name}, and whether a run failed."
        )
    return list(sums)
