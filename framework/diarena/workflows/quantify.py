"""Normalisation, protein quantities and matrices for the report of any program."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from diarena.errors import InputError
from diarena.experiment.design import design_of
from diarena.experiment.proteins.index import read_database
from diarena.experiment.tables import write_tables
from diarena.formats.reports.reading import read_report
from diarena.log import log, muted
from diarena.recipe.recipe import Overrides, Recipe, parse_overrides
from diarena.recipe.stamps import input_hash
from diarena.store.folder import writing
from diarena.store.imported import import_report
from diarena.store.result import Result
from diarena.study.executors import threads_for
from diarena.threads import using_threads
from diarena.workflows.publishing import publish
from diarena.workflows.search import File, as_paths


def quantify(
    report: File,
    *,
    out: File,
    fasta: File | Iterable[File] = (),
    design: File | None = None,
    recipe: Recipe | File | None = None,
    overrides: Overrides = (),
    qvalue: float | None = None,
    threads: int | None = None,
) -> Result:
    """Normalise a report and quantify its proteins, write the result folder `out`, and open it.

    The report's own normalisation, and protein groups that it gives q-values for, are kept unless
    `recipe` or `overrides` say otherwise. Fractions that `design` names are normalised anew.

    Parameters
    ----------
    report
        A report of any program that `read_report` knows.
    out
        The result folder to write.
    fasta
        Protein sequences: one FASTA file or several.
    design
        The study's design: SDRF, or a table with Run and any of Condition, Sample and Fraction.
    recipe
        A recipe, its name or its file, for the stages across runs.
    overrides
        Changes to the recipe, as for `--set` and `Recipe.load`.
    qvalue
        The highest q-value to report.
    threads
        The number of threads. By default all cores.

    Returns
    -------
    Result
        Its `.report` is the main table.

    Examples
    --------
    >>> len(diarena.quantify("result/report.tsv", out="quantified").report)
    115
    """
    path, out, fastas = Path(report), Path(out), as_paths(fasta)
    given = parse_overrides(overrides) | ({} if qvalue is None else {"report.qvalue": qvalue})
    given |= {} if design is None else {"report.design": Path(design)}
    chosen = Recipe.load(recipe, given)
    read = [path, *fastas, *as_paths(chosen.report.design)]
    inputs = {str(file): input_hash(file) for file in read}

    with using_threads(threads_for(threads)), writing(out, "quantify", read) as folder:
        database = read_database(fastas, chosen)
        with folder.clock.stage("read_report"):
            table = read_report(path)
            _check_quantities(table, path)
            if recipe is None:
                chosen = Recipe.load(chosen, _kept_stages(table, given, chosen))
            library, runs = import_report(table)
            del table
            stamp = inputs[str(path)]
            folder.keep_library(library, stamp)
            files = []
            for number, run in enumerate(runs):
                # Run names come from the report, and need not be fit for a file.
                name = re.sub(r"[^\w .-]", "_", run.name)[:60]
                files.append(folder.run_file(name, stamp, f".{number}.parquet"))
                run.save(files[-1])
        with folder.clock.stage("experiment"):
            write_tables(folder.staging, library, files, chosen, database)
        return publish(folder, stamp, files, chosen, {}, inputs=inputs)


def _has(table: pd.DataFrame, *names: str) -> bool:
    return any(name in table and table[name].notna().any() for name in names)


def _check_quantities(table: pd.DataFrame, path: Path) -> None:
    if not _has(table, "Precursor.Quantity", "Precursor.Normalised"):
        raise InputError(f"{path}: it holds no quantities. Export it with precursor quantities.")
    if not _has(table, "Q.Value"):
        log.warning(f"{path}: it holds no q-values, so all rows are used, at an unknown FDR.")


def _kept_stages(table: pd.DataFrame, given: Iterable[str], recipe: Recipe) -> dict[str, str]:
    changed = {key.split(".")[0] for key in given}
    kept = {}
    if "normalisation" not in changed and _has(table, "Precursor.Normalised"):
        with muted():
            design = design_of(sorted(table["Run"].unique()), recipe)
        if design and any(design.fractions) and _has(table, "Precursor.Quantity"):
            log.info("Normalising each fraction anew; --set normalisation=reported does not.")
        else:
            kept["normalisation"] = "reported"
            log.info("Keeping the report's normalisation; --set normalisation=stable replaces it.")
    regrouped = "protein_inference" in changed or recipe.proteins.reannotate
    if not regrouped and _has(table, "PG.Q.Value", "Global.PG.Q.Value", "GG.Q.Value"):
        kept["protein_inference"] = "none"
        log.info("Keeping the report's groups; --set protein_inference=greedy makes new ones.")
    return kept
