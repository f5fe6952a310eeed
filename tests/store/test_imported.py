import numpy as np
import pandas as pd
import pytest

import diarena
from diarena.formats.reports.reading import read_report
from diarena.run.run_result import RunResult
from diarena.store.imported import import_report


def imported(tmp_path, rows):
    columns = ["Run", "Precursor.Id", "Decoy", "Q.Value", "Precursor.Quantity", "PG.Q.Value"]
    table = pd.DataFrame(rows, columns=columns).assign(Protein="P1")
    table.to_csv(tmp_path / "report.csv", index=False)
    library, runs = import_report(read_report(tmp_path / "report.csv"))
    return library, list(runs)


def test_rows_come_back_through_the_library(tmp_path):
    rows = [
        ("b", "YYK2", 0, 0.25, 4, 0.5),
        ("a", "YYK2", 0, 0.125, 2, 0.75),
        ("a", "AAK2", 1, 0.5, 8, 1),
        ("a", "AAK2", 0, 0.0, 1, 0.25),
    ]
    library, runs = imported(tmp_path, rows)
    assert library.precursors["decoy"].tolist() == [False, False, True]
    found = []
    for run in runs:
        run.save(tmp_path / "run")
        peaks = RunResult.load(tmp_path / "run").peaks.to_pandas()
        assert peaks["precursor"].is_monotonic_increasing and run.facts["final_quantities"]
        values = peaks[["precursor", "decoy", "q_value", "quantity", "imported.PG.Q.Value"]]
        found += [(run.name, library.ids[row], *rest) for row, *rest in values.to_numpy()]
    assert sorted(found) == sorted(rows)


def test_a_missing_q_value_among_others_is_no_identification(tmp_path):
    _, (run,) = imported(tmp_path, [("a", "AAK2", 0, 0, 1, 0), ("a", "YYK2", 0, None, 1, 0)])
    assert run.peaks["q_value"].to_pylist() == [0, 1]


def test_a_report_without_q_values_keeps_them_unknown(tmp_path):
    _, (run,) = imported(tmp_path, [("a", "AAK2", 0, None, 1, None)])
    assert np.isnan(run.peaks["q_value"].to_numpy()).all()


@pytest.mark.parametrize(("given", "kept"), [([0.875, 0], [0.875, -1]), ([0, 1e-6], [-1, -1])])
def test_ion_mobility_reaches_the_new_report_and_a_placeholder_does_not(tmp_path, given, kept):
    table = pd.DataFrame({"Precursor.Id": ["AAK2", "YYK2"], "IM": given, "iIM": [0.75, 1.25]})
    table = table.assign(Run="a", Protein="P1", **{"Q.Value": 0, "Precursor.Quantity": 5})
    table.to_csv(path := tmp_path / "report.csv", index=False)
    has_any = max(kept) > 0
    assert ("IM" in read_report(path)) == has_any
    result = diarena.quantify(path, out=tmp_path / "out", threads=1)
    report = result.report.sort_values("Precursor.Id").fillna({"IM": -1, "iIM": -1})
    assert report["IM"].tolist() == kept
    assert report["iIM"].tolist() == ([0.75, 1.25] if has_any else [-1, -1])
    assert report["Predicted.IM"].isna().all()
