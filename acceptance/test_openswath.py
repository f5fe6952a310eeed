"""OpenSWATH and PyProphet search our decoys, and their result is joined with `diann`'s."""

import json
import sys

import pandas as pd
import pytest

import diarena
from newcomer import ROOT, user_in

YARDSTICK = ROOT.parent / "shared" / "yardstick"
# With -test it does not ask its makers for updates; -force allows windows that overlap. PyProphet
# would download an extension of DuckDB, unless the copy in its own packages is installed first.
OPENSWATH = """
OpenSwathWorkflow -test -force -in small/run1.mzML -tr top6.pqp -rt_norm rt.trafoXML \
    -out_osw openswath.osw -rt_extraction_window 80 -mz_extraction_window 30 \
    -mz_extraction_window_ms1 30 -Scoring:stop_report_after_feature 3 \
    -Scoring:TransitionGroupPicker:PeakPickerMRM:sgolay_frame_length 7
export HOME="$PWD"
python -c "import duckdb_extensions; duckdb_extensions.import_extension('sqlite_scanner')"
pyprophet score --in openswath.osw --level ms1ms2 --ss_num_iter 3
"""


def write_anchors(report, path):
    """Stands in for a kit of RT peptides."""
    best = report.nsmallest(500, "Q.Value")
    pairs = "".join(f'<Pair from="{60 * row.RT}" to="{row.iRT}"/>' for row in best.itertuples())
    path.write_text(
        '<?xml version="1.0" encoding="UTF-8"?><TrafoXML version="1.0">'
        f'<Transformation name="linear"><Pairs count="{len(best)}">{pairs}</Pairs>'
        "</Transformation></TrafoXML>"
    )


@pytest.mark.skipif(not YARDSTICK.exists(), reason="it needs ../shared/yardstick")
def test_openswath_joins_on_equal_terms(tmp_path):
    user, python = user_in(tmp_path), f"'{sys.executable}' -B"

    def figures(report: pd.DataFrame):
        report[["Run", "Precursor.Id", "Decoy", "RT", "Q.Value"]].to_parquet(tmp_path / "r.parquet")
        return json.loads(user.run(f"{python} '{YARDSTICK}/score.py' small/truth.tsv r.parquet"))

    user.run(f"{python} '{YARDSTICK}/make.py' small small")
    library = diarena.read_library(tmp_path / "small/library.tsv")
    # OpenSWATH takes two minutes for all of it.
    half = library.take(pd.factorize(library.precursors["protein_ids"])[0] % 2 == 0)
    diarena.write_library(half, tmp_path / "half.diarena")
    diarena.add_decoys(tmp_path / "half.diarena", shared := tmp_path / "shared.pqp")
    diarena.convert_library(shared, tmp_path / "top6.pqp", max_fragments=6)
    run, osw = tmp_path / "small/run1.mzML", tmp_path / "openswath.osw"
    ours = diarena.search(run, library=shared, out=tmp_path / "diann", recipe="diann", qvalue=0.1)
    write_anchors(ours.report, tmp_path / "rt.trafoXML")
    user.run(OPENSWATH)
    both = diarena.combine([ours, osw], out=tmp_path / "both", qvalue=0.1)

    assert both.provenance["consensus"]["combiner"] == "joint"
    joined, *alone = map(figures, (both.report, ours.report, diarena.read_report(osw)))
    depths = [own["right_at_true_fdr1"] for own in alone]
    assert joined["right_at_true_fdr1"] > max(depths) and min(depths) > 500
    calls = joined["calls_at_q1"]
    assert joined["false_pct_at_q1"] / 100 * calls <= 0.01 * calls + 2 * (0.02 * calls) ** 0.5
    only_theirs = both.report[both.report["Consensus.Engines"] == "openswath"]
    assert len(only_theirs) and (only_theirs["Genes"] != "").all()
    assert (only_theirs[["Precursor.Quantity", "PG.Q.Value"]] > 0).all(axis=None)
