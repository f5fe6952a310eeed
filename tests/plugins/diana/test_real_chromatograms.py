"""DIANA's best peaks against OpenSWATH's, on S. pyogenes traces (Roest et al. 2014, DIAlignR)."""

import sqlite3
from contextlib import closing
from pathlib import PurePosixPath

import pandas as pd

import diarena

CONFIDENT_PEAKS = """
    select FILENAME as run, UNMODIFIED_SEQUENCE as sequence, PRECURSOR_MZ as mz,
           LEFT_WIDTH / 60 as left, RIGHT_WIDTH / 60 as right
    from FEATURE
    join SCORE_MS2 on FEATURE_ID = FEATURE.ID
    join RUN on RUN.ID = RUN_ID
    join PRECURSOR on PRECURSOR.ID = FEATURE.PRECURSOR_ID
    join PRECURSOR_PEPTIDE_MAPPING as mapping on mapping.PRECURSOR_ID = PRECURSOR.ID
    join PEPTIDE on PEPTIDE.ID = PEPTIDE_ID
    where QVALUE <= 0.01 and RANK = 1 and not PRECURSOR.DECOY
"""


def compared_peaks(folder, out):
    runs = sorted(folder.glob("*.chrom.mzML"))
    # Without decoy traces nothing is learnt, so FMRP alone chooses each peak.
    result = diarena.search(runs, library=folder / "merged.osw", out=out, recipe="diana", threads=1)
    with closing(sqlite3.connect(f"{(folder / 'merged.osw').as_uri()}?mode=ro", uri=True)) as osw:
        theirs = pd.read_sql(CONFIDENT_PEAKS, osw)
    theirs["run"] = [PurePosixPath(n).name.split(".")[0].replace("%", "pct") for n in theirs.run]
    ours = pd.concat(
        result.run(name).peaks.to_pandas().assign(run=name.split(".")[0]) for name in result.runs
    ).join(result.library.precursors[["sequence", "mz"]], on="precursor")
    ours = ours[~ours.decoy].round({"mz": 2})
    return theirs.round({"mz": 2}).merge(ours, on=["run", "sequence", "mz"])


def test_best_peak_by_fmrp_is_mostly_the_one_openswath_trusts(shared_data, tmp_path):
    peaks = compared_peaks(shared_data / "chromatograms" / "spyogenes_dialignr", tmp_path / "out")
    assert len(peaks) == 26
    assert (peaks.selection_score == peaks["score.fmrp"]).all()
    assert peaks.rt.between(peaks.left, peaks.right).sum() >= 21
