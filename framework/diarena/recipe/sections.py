"""The sections of a recipe that belong to no stage."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from diarena.errors import suggestion
from diarena.formats.output_columns import REPORT
from diarena.implementation import Implementation

QValue = Annotated[float, Field(gt=0, le=1)]


class SearchOptions(Implementation):
    """What holds for the whole search."""

    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    """Fixes all that is random."""
    second_pass: bool | None = False
    """Search all runs again, by `refinement`. With null, a transfer runs for 3 or more runs."""
    second_pass_qvalue: Annotated[float, Field(gt=0, le=0.5)] = 0.01
    """The highest q-value of what is searched again: global, or for a transfer in another run."""
    rt_profiling: bool = False
    """Search all runs again, with each confident precursor's RT taken from its best run."""
    peak_translation: bool = False
    """Run `peak_translation`: look for each member of an elution group where the best elutes."""
    settings_from: str | None = None
    """The name of a run whose tolerances and peak width all runs take; by default each its own."""
    adapt: bool = True
    """Library-free: tune the predictors on a first search, and predict again."""
    join_digest: bool = False
    """With a library and a FASTA file: also search the digest, with q-values of its own."""
    link_engines: bool = False
    """In a consensus: all engines take the first's calibration, and score each other's peaks."""


class ReportOptions(Implementation):
    """What the report holds."""

    qvalue: QValue = 0.01
    """The highest precursor q-value to report."""
    protein_qvalue: QValue | None = None
    """The highest PG.Q.Value to report; by default any."""
    cut_peptidoforms: bool = False
    """Hold Peptidoform.Q.Value to the same limits as Q.Value, in all tables and quantities."""
    site_confidence: Annotated[float, Field(ge=0, le=1)] = 0.75
    """The lowest PTM.Site.Confidence of a precursor in the table of sites."""
    decoys: bool = False
    """Report decoys too."""
    compact: bool = False
    """Only the main columns in report.tsv; report.parquet keeps all."""
    headers: dict[str, str] = Field(default_factory=dict)
    """Other headers in report.tsv, as in {Q.Value: q}; report.parquet keeps its own."""
    matrices: bool = True
    """Write the four matrices."""
    matrix_qvalue: QValue = 0.01
    """The highest q-value of a precursor, and of its group, in the matrices."""
    matrix_protein_qvalue: QValue | None = None
    """A protein matrix's own limit in each run; `matrix_qvalue` then limits Global.PG.Q.Value."""
    matrix_global_qvalues: bool = False
    """`matrix_qvalue` also limits Global.Q.Value and Global.PG.Q.Value in all matrices."""
    matrix_quantity: Literal["top", "maxlfq"] = "top"
    """What the protein matrix holds: PG.Normalised (`top`) or PG.MaxLFQ."""
    small_samples: bool = False
    """If no group of a run reaches matrix_qvalue, admit those with the lowest q-value, and warn."""
    unshared_ions: bool = False
    """Quantify a form without the ions of labels or isomers of its peptide that elute with it."""
    skyline: bool = False
    """Write peak boundaries for Skyline, as a table and in a .blib."""
    design: Path | None = None
    """The study's design: SDRF, or a table with Run and any of Condition, Sample and Fraction."""

    @model_validator(mode="after")
    def _check_headers(self) -> Self:
        for name in self.headers:
            if name not in REPORT:
                raise ValueError(f"headers: '{name}' is no column. " + suggestion(name, REPORT))
        renamed = [self.headers.get(name, name) for name in REPORT]
        for header in self.headers.values():
            if not header.strip() or renamed.count(header) > 1:
                raise ValueError(f"headers: '{header}' is empty or taken. Choose another")
        return self


class ProteinOptions(Implementation):
    """How precursors get their proteins."""

    proteotypicity: Literal["gene", "protein", "isoform"] = "gene"
    """A peptide is proteotypic if all its accessions share this."""
    species_genes: bool = False
    """Add the species in a protein's name to its gene, as in ALB_BOVIN, for mixtures of species."""
    reannotate: bool = False
    """Find each peptide's proteins in the FASTA files, whatever the library says."""
    contaminants: tuple[Annotated[str, Field(min_length=1)], ...] = ()
    """Prefixes of the accessions of contaminants, which stay out of genes and normalisation."""


class QcOptions(Implementation):
    """The quality control report."""

    html: bool = True
    """Write qc.html."""
    pdf: bool = False
    """Write the same as qc.pdf."""
    conditions: Path | None = None
    """A design table to take only conditions from; by default `report.design`, or run names."""
