"""Modified residues as positions in proteins: Protein.Sites, and the table of sites by run."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from diarena.chemistry.peptides import Peptides
from diarena.chemistry.rival_forms import has_any, kinds_of
from diarena.formats.output_columns import SITES
from diarena.formats.tables import write_table
from diarena.log import log
from diarena.recipe.sections import ReportOptions

Site = tuple[str, int, str, str]  # as in SITES
_READ = ["Run", "Modified.Sequence", "Protein.Group", "Precursor.Normalised"]


class ProteinSites:
    """Looks each modified peptide up in the proteins of its group, once for all runs."""

    def __init__(self, database: pd.DataFrame | None) -> None:
        self._sequences: dict[str, str] = {}
        if database is not None:
            self._sequences = dict(zip(database["accession"], database["sequence"], strict=True))
        self._found: dict[tuple[str, str], list[Site]] = {}

    def of(self, modified_sequences: list[str], groups: list[str]) -> list[list[Site]]:
        keys = list(zip(modified_sequences, groups, strict=True))
        new = [key for key in dict.fromkeys(keys) if key not in self._found]
        if new and self._sequences:
            peptides = Peptides.split([sequence for sequence, _ in new])
            sited, plain = kinds_of(peptides.names).sited, peptides.sequences().tolist()
            for row in np.flatnonzero(has_any(peptides, sited)):
                codes = peptides.modification[peptides.offsets[row] : peptides.offsets[row + 1]]
                self._found[new[row]] = [
                    (protein, start + at + 1, plain[row][at], peptides.names[codes[at]])
                    for protein in new[row][1].split(";")
                    for start in self._starts(plain[row], protein)
                    for at in np.flatnonzero(sited[codes]).tolist()
                ]
        return [self._found.get(key, []) for key in keys]

    def texts(self, modified_sequences: list[str], groups: list[str]) -> list[str | None]:
        """As in `[P04406:S83,T87];[Q9Y6K5:S12]`."""
        texts = []
        for sites in self.of(modified_sequences, groups):
            by_protein: dict[str, list[str]] = {}
            for protein, position, residue, _ in sites:
                by_protein.setdefault(protein, []).append(f"{residue}{position}")
            texts.append(";".join(f"[{p}:{','.join(own)}]" for p, own in by_protein.items()))
        return [text or None for text in texts]

    def _starts(self, peptide: str, protein: str) -> list[int]:
        sequence = self._sequences.get(protein, "").replace("I", "L")
        starts = [-1]
        while (start := sequence.find(peptide.replace("I", "L"), starts[-1] + 1)) >= 0:
            starts.append(start)
        return starts[1:]


def write_sites(
    report: Path, path: Path, sites: ProteinSites, runs: dict[str, str], options: ReportOptions
) -> None:
    """Sum the confidently localised precursors of each site. `runs` gives each run's header."""
    passing = [
        ("Decoy", "=", 0),
        ("Peptidoform.Q.Value", "<=", options.matrix_qvalue),
        ("PTM.Site.Confidence", ">=", options.site_confidence),
        ("Precursor.Normalised", ">", 0),
    ]
    rows = pq.read_table(report, columns=_READ, filters=passing, use_threads=False).to_pandas()
    found = sites.of(rows["Modified.Sequence"].tolist(), rows["Protein.Group"].tolist())
    if not any(found):
        if len(rows):
            log.info(f"{path.name} is not written, as it needs the proteins' sequences: --fasta.")
        return
    cells = pd.DataFrame([site for own in found for site in own], columns=list(SITES))
    rows = rows.iloc[np.repeat(np.arange(len(rows)), [len(own) for own in found])]
    cells = cells.assign(run=rows["Run"].array, value=rows["Precursor.Normalised"].array)
    table = cells.groupby([*SITES, "run"])["value"].sum().unstack()
    write_table(table.reindex(columns=list(runs)).rename(columns=runs).reset_index(), path)
