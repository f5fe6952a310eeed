"""OpenSWATH (Röst et al. 2014, doi:10.1038/nbt.2841), scored by PyProphet.

1. OpenSwathAssayGenerator keeps six fragments of each precursor.
2. OpenSwathDecoyGenerator adds its decoys.
3. OpenSwathWorkflow scores each run. A sample of the library stands in for iRT peptides.
4. PyProphet learns one model on all runs, and gives the q-values.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field

from diarena import api

from .versions import version_in

_Flags = dict[str, bool | int | float | str]
_OFFLINE = {"OPENMS_DISABLE_UPDATE_CHECK": "ON"}
# Its usual limits would drop precursors that the other methods search.
_ASSAYS: _Flags = {
    "min_transitions": 3,
    "precursor_lower_mz_limit": 0,
    "precursor_upper_mz_limit": 100_000,
}
_WORKFLOW: _Flags = {
    "force": True,  # windows may overlap
    "mz_correction_function": "quadratic_regression_delta_ppm",
    # Most anchors are absent or faint, so it must pick the good ones and may drop all others.
    "RTNormalization:estimateBestPeptides": True,
    "min_coverage": 0,
    "RTNormalization:MinBinsFilled": 5,
    "RTNormalization:alignmentMethod": "lowess",
    "RTNormalization:lowess:span": 0.4,
}

_PEAK_GROUPS = """
SELECT FEATURE.ID AS feature, RUN.FILENAME AS filename, PRECURSOR.ID AS transition_group_id,
    PRECURSOR.DECOY AS decoy, PEPTIDE.MODIFIED_SEQUENCE AS FullPeptideName, CHARGE AS Charge,
    ProteinName, EXP_RT AS RT, LEFT_WIDTH AS leftWidth, RIGHT_WIDTH AS rightWidth
FROM FEATURE
JOIN RUN ON RUN.ID = RUN_ID
JOIN PRECURSOR ON PRECURSOR.ID = FEATURE.PRECURSOR_ID
JOIN PRECURSOR_PEPTIDE_MAPPING AS LINK ON LINK.PRECURSOR_ID = PRECURSOR.ID
JOIN PEPTIDE ON PEPTIDE.ID = LINK.PEPTIDE_ID
JOIN (
    SELECT PEPTIDE_ID, GROUP_CONCAT(PROTEIN_ACCESSION, ';') AS ProteinName
    FROM PEPTIDE_PROTEIN_MAPPING JOIN PROTEIN ON PROTEIN.ID = PROTEIN_ID GROUP BY PEPTIDE_ID
) AS NAMES ON NAMES.PEPTIDE_ID = PEPTIDE.ID
ORDER BY PRECURSOR.ID, EXP_RT
"""


class OpenSwath(api.Program):
    """OpenSwathWorkflow with its own assays and decoys, then PyProphet."""

    commands = ("OpenSwathWorkflow",)
    installation = "Install OpenMS (in Debian, 'apt install topp') and 'pip install pyprophet'."

    pyprophet: Path | None = None
    """PyProphet's executable, if it is neither beside OpenSwathWorkflow nor on the PATH."""
    anchors: int = Field(500, ge=20)
    """How many random precursors it looks for over the whole run, to calibrate RT and m/z."""
    workflow: _Flags = Field(default_factory=dict)
    """Flags of OpenSwathWorkflow, such as {rt_extraction_window: 300}."""
    decoys: _Flags = Field(default_factory=dict)
    """Flags of OpenSwathDecoyGenerator."""
    scoring: _Flags = Field(default_factory=dict)
    """Flags of `pyprophet score`, such as {classifier: XGBoost}."""

    def version(self) -> str:
        workflow, pyprophet = self.executable(), self._pyprophet()
        ours = self.output_of(workflow, "-test", "--help")  # with -test it stays off the network
        theirs = self.output_of(pyprophet, "--version")
        openms = version_in(ours, r"Version: (\d[\d.]*\d)", workflow)
        return f"OpenSWATH {openms}, PyProphet " + version_in(theirs, r"version (\d\S*)", pyprophet)

    def _pyprophet(self) -> Path:
        if self.pyprophet and not self.pyprophet.is_file():
            raise FileNotFoundError(f"there is no executable pyprophet at {self.pyprophet}")
        return self.pyprophet.absolute() if self.pyprophet else self.executable("pyprophet")

    def search(self, job: api.ProgramJob) -> Path:
        def openms(tool: str, flags: _Flags) -> None:
            path = self.executable(tool) if tool else self.executable()
            flags = {"no_progress": True, "threads": job.threads} | flags
            job.execute(path, *_spelt(flags, "-"), environment=_OFFLINE)
            if "out" in flags:
                _add_indexes(job.folder / str(flags["out"]))

        rows = np.random.default_rng(job.seed).permutation(len(job.library))[: self.anchors]
        anchors = job.library.take(np.sort(rows))
        for name, library in (("targets", job.library), ("anchors", anchors)):
            api.write_library(library, job.folder / f"{name}.tsv")
            openms("OpenSwathAssayGenerator", {"in": f"{name}.tsv", "out": f"{name}.pqp"} | _ASSAYS)
        openms("OpenSwathDecoyGenerator", {"in": "targets.pqp", "out": "assays.pqp"} | self.decoys)
        results = [f"run-{number}.osw" for number in range(len(job.runs))]
        for run, result in zip(job.runs, results, strict=True):
            files: _Flags = {"in": str(run), "tr": "assays.pqp", "tr_irt": "anchors.pqp"}
            openms("", files | {self._output_flag(): result} | _WORKFLOW | self.workflow)
        # Given an .osw file, PyProphet 3 downloads a database driver. A table needs none.
        tables = (_peak_groups(job.folder / result) for result in results)
        api.write_table(pd.concat(tables), job.folder / "peaks.tsv")
        flags: _Flags = {"in": "peaks.tsv", "threads": job.threads}
        job.execute(self._pyprophet(), "score", *_spelt(flags | self.scoring, "--"))
        scored = pd.read_csv(job.folder / "peaks_scored.tsv", sep="\t", dtype={"ProteinName": str})
        api.write_table(scored[scored["peak_group_rank"] == 1], job.folder / "report.tsv")
        return job.folder / "report.tsv"

    def _output_flag(self) -> str:
        """Newer releases have one flag for all formats."""
        usage = self.output_of(self.executable(), "-test", "--help")
        return "out_osw" if "-out_osw" in usage else "out_features"


def _peak_groups(osw: Path) -> pd.DataFrame:
    """With the scores of MS2 and MS1, as PyProphet takes them at its level ms1ms2."""
    with closing(sqlite3.connect(osw)) as database:
        peaks = pd.read_sql(_PEAK_GROUPS, database, index_col="feature")
        ms2, ms1 = (
            pd.read_sql(f"SELECT * FROM FEATURE_{level}", database, index_col="FEATURE_ID")
            for level in ("MS2", "MS1")
        )
    of_ms1 = ms1.filter(regex="^VAR_").rename(columns=lambda name: f"VAR_MS1_{name[4:]}")
    scores = ms2.filter(regex="^VAR_").join(of_ms1).dropna(axis=1, how="all")
    scores = scores.rename(columns={"VAR_XCORR_SHAPE": "MAIN_VAR_XCORR_SHAPE"})
    return peaks.join(scores.rename(columns=str.lower)).assign(
        Intensity=ms2["AREA_INTENSITY"],
        group_id=f"{osw.stem}_" + peaks["transition_group_id"].astype(str),
    )


def _add_indexes(pqp: Path) -> None:
    """OpenMS 2.6 writes a library without them, and then takes quadratic time to load it."""
    with closing(sqlite3.connect(pqp)) as database, database:
        for table, column in (
            ("TRANSITION_PRECURSOR", "PRECURSOR"),
            ("PRECURSOR_PEPTIDE", "PEPTIDE"),
        ):
            database.execute(f"CREATE INDEX by_{table} ON {table}_MAPPING ({column}_ID)")
        database.execute("ANALYZE")


def _spelt(flags: _Flags, dashes: str) -> Iterator[str]:
    """True is a flag without a value, and false leaves it out."""
    for name, value in flags.items():
        if value is not False:
            yield dashes + name
        if not isinstance(value, bool):
            yield str(value)
