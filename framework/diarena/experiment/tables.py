"""The step across runs. It reads each run three times, and holds one at a time."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from diarena.data.library import Library
from diarena.experiment.design import design_of
from diarena.experiment.entrapment import EntrapmentCheck, EntrapmentDesign
from diarena.experiment.peptidoforms import global_form_q_values, stored_form_columns
from diarena.experiment.proteins.groups import Proteins
from diarena.experiment.proteins.index import ProteinIndex
from diarena.experiment.ranking import RANKED_COLUMNS, GlobalRanking
from diarena.experiment.report.matrices import Matrices, stand_ins
from diarena.experiment.report.rows import REPORTED_COLUMNS, Annotations, ReportRows, report_schema
from diarena.experiment.report.run_statistics import STATISTICS_COLUMNS, run_statistics
from diarena.experiment.report.side_tables import (
    write_genes,
    write_proteins,
    write_skyline_boundaries,
    write_skyline_library,
)
from diarena.experiment.report.sites import ProteinSites, write_sites
from diarena.experiment.scratch import Columns, scratch_in
from diarena.experiment.selection import Selection, load_run
from diarena.formats import output_columns as columns
from diarena.formats.files import atomic
from diarena.formats.tables import write_table
from diarena.log import log
from diarena.progress import tracked
from diarena.recipe.recipe import Recipe
from diarena.recipe.sections import ReportOptions
from diarena.run.run_result import stored_mobility_columns

_SAME_WINDOW = 0.05  # Th
_REPEATED = ["File.Name", "Run", "Protein.Group", "Protein.Ids", "Protein.Names", "Genes"]


def write_tables(
    out: Path,
    library: Library,
    run_files: Sequence[Path],
    recipe: Recipe,
    database: pd.DataFrame | None,
    design: EntrapmentDesign | None = None,
) -> list[str]:
    """Write the report, the statistics, the genes table and the matrices into `out`.

    The files are sorted by run name. Entrapments stay out; with their `design`, they measure the
    FDP, and the verdict is returned.
    """
    protein_index, options = ProteinIndex(library, database, recipe), recipe.report
    names = (load_run(file, []).name for file in run_files)
    study = design_of(list(names), recipe) if options.design else None
    overall, fields = _ranked(library, run_files)
    proteins = Proteins(protein_index, overall, recipe)
    check = design and EntrapmentCheck(design)
    out.mkdir(parents=True, exist_ok=True)
    with scratch_in(out) as scratch:
        selection = Selection(library, proteins, recipe, scratch, bool(design))
        for file, own in tracked(zip(run_files, fields, strict=True), len(fields), "proteins"):
            selection.add(file, [name for name in own if name.startswith(columns.IMPORTED_PREFIX)])
        runs = selection.quantified(study)
        annotations = Annotations(library, proteins)
        sites, forms = ProteinSites(database), global_form_q_values(len(library), run_files)
        schema = _schema(fields, recipe)
        report = ReportRows(library, annotations, schema, selection.listed, forms, sites)
        matrices = Matrices(proteins, annotations, options, scratch)
        stats: list[dict[str, Any]] = []

        shown = stand_ins(recipe.protein_quantities, options) if options.matrices else {}

        def tables() -> Iterator[pa.Table]:
            for number, file in tracked(enumerate(run_files), len(runs), "reporting"):
                extra = [name for name in fields[number] if name.startswith(columns.EXTRA_PREFIX)]
                extra += stored_form_columns(file) + stored_mobility_columns(file)
                run, rows = (
                    load_run(file, REPORTED_COLUMNS + STATISTICS_COLUMNS, extra),
                    runs[number],
                )
                stats.append(
                    run_statistics(run, rows, library, selection.identified_proteins[number])
                )
                if check:
                    stats[-1] |= check.of_run(stats[-1], selection.entrapments[number])
                if options.matrices:
                    stats[-1] |= matrices.add(
                        rows | {name: rows[other] for name, other in shown.items()}
                    )
                yield report.table(run, _reported(rows, options))

        _write_report(out, tables(), report.schema, options)
        table = pd.DataFrame(
            stats, columns=[*columns.STATS, *(columns.ENTRAPMENT_STATS if check else ())]
        )
        counts = dict.fromkeys(["Proteins.Identified", "Matrix.Protein.Groups"], "Int64")
        write_table(table.astype(counts), out / "stats.tsv")
        if options.matrices:
            headers = list(table["File.Name" if table["File.Name"].is_unique else "Run"])
            matrices.write(out, study.sums if study and study.sums else headers)
            by_run = dict(zip(table["Run"], headers, strict=True))
            write_sites(out / "report.parquet", out / "report.sites.tsv", sites, by_run, options)
    if study:
        study.write_annotation(out / "msstats_annotation.tsv")
    write_genes(out / "report.parquet", out / "report.genes.tsv")
    write_proteins(out / "report.parquet", out / "report.proteins.tsv")
    if options.skyline:
        write_skyline_library(out / "report.parquet", out / "report.skyline.blib", library)
        write_skyline_boundaries(out / "report.parquet", out / "report.skyline.tsv", library)
    return check.conclude(selection.global_lists) if check else []


def _ranked(
    library: Library, run_files: Sequence[Path]
) -> tuple[GlobalRanking, list[dict[str, pa.DataType]]]:
    """Rank the precursors over all runs, and list the extra report columns of each run."""
    overall, fields = GlobalRanking(library), []
    first: tuple[str, np.ndarray] | None = None
    others = []
    for file in run_files:
        run = load_run(file, RANKED_COLUMNS)
        overall.add(run)
        prefixes = (columns.EXTRA_PREFIX, columns.IMPORTED_PREFIX)
        fields.append({f.name: f.type for f in pq.read_schema(file) if f.name.startswith(prefixes)})
        if run.facts.get("windows"):
            windows = np.array(sorted(run.facts["windows"]))
            first = first or (run.name, windows)
            if windows.shape != first[1].shape or abs(windows - first[1]).max() > _SAME_WINDOW:
                others.append(run.name)
    if first and others:
        log.warning(
            f"{len(others)} of {len(run_files)} runs, such as {others[0]}, have other isolation "
            f"windows than {first[0]}. Quantities from different window schemes may not be "
            "comparable."
        )
    return overall, fields


def _schema(fields: list[dict[str, pa.DataType]], recipe: Recipe) -> pa.Schema:
    extra = {c.name: pa.float32() for stage in recipe.protein_quantities for c in stage.columns}
    for own in fields:
        for name, kind in own.items():
            if name.startswith(columns.EXTRA_PREFIX):
                extra[name.removeprefix(columns.EXTRA_PREFIX)] = kind
    about = json.dumps({"format_version": columns.REPORT_VERSION})
    return report_schema(extra).with_metadata({"diarena": about})


def _reported(rows: Columns, options: ReportOptions) -> Columns:
    kept = ~(rows["q_value"] > options.qvalue)
    if options.protein_qvalue is not None:
        kept &= ~(rows["PG.Q.Value"] > options.protein_qvalue)
    return rows if kept.all() else {name: values[kept] for name, values in rows.items()}


def _write_report(
    out: Path, tables: Iterator[pa.Table], schema: pa.Schema, options: ReportOptions
) -> None:
    shown = [
        name
        for name in schema.names
        if not options.compact or name not in columns.REPORT or columns.REPORT[name].compact
    ]
    with (
        atomic(out / "report.parquet") as partial,
        pq.ParquetWriter(
            partial, schema, use_dictionary=_REPEATED, write_statistics=["Run"]
        ) as file,
    ):

        def frames() -> Iterator[pd.DataFrame]:
            for table in tables:
                file.write_table(table, row_group_size=max(len(table), 1))
                text = table.select(shown).rename_columns(
                    [options.headers.get(n, n) for n in shown]
                )
                yield text.to_pandas(types_mapper=pd.ArrowDtype, use_threads=False)

        write_table(frames(), out / "report.tsv")
