"""The sections of a recipe for the step across runs."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from diarena.errors import suggestion
from diarena.implementation import Implementation
from diarena.pipeline.experiment.columns import REPORT

QValue = Annotated[float, Field(gt=0, le=1)]


class ReportOptions(Implementation):
    """What the report holds."""

    qvalue: QValue = 0.01
    """The highest precursor q-value to report."""
    protein_qvalue: QValue | None = None
    """The highest PG.Q.Value to report; by default any."""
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
    skyline: bool = False
    """Write peak boundaries for Skyline."""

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
    reannotate: bool = False
    """Find each peptide's proteins by digesting the FASTA files, whatever the library says."""
