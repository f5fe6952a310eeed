import pandas as pd
import pytest

from benchmarks.harness import peptides, values, write_library, write_suite
from diarena.api import InputError
from diarena_benchmarks import benchmark

SEQUENCES = peptides(6)
IDS = [f"{sequence}2" for sequence in SEQUENCES]


def judged(folder, **columns):
    """A report calls the first four precursors, at 1, 2, 3 and 4 minutes."""
    write_library(folder / "library.tsv", dict.fromkeys(SEQUENCES, "P1"))
    calls = {"Run": "a", "Precursor.Id": IDS[:4], "Q.Value": 0.001, "RT": [1, 2, 3, 4]}
    pd.DataFrame(calls | {"Protein.Ids": "P1"}).to_csv(folder / "theirs.tsv", sep="\t", index=False)
    truth = {"Run": "a", "Precursor.Id": IDS[1:]} | columns
    pd.DataFrame(truth).to_csv(folder / "truth.csv", index=False)
    data = {"library": "library.tsv", "truth": "truth.csv"}
    suite = write_suite(folder, {"data": data}, {"theirs": {"report": "theirs.tsv"}})
    found = values(benchmark(suite, out=folder / "out"), "theirs")
    return [found[name] for name in ("right", "misplaced", "fdp_true", "sensitivity")]


def test_a_list_of_precursors_judges_calls_by_presence(tmp_path, caplog):
    listed = {"Run": r"D:\raw\a.mzML", "Precursor.Id": [*IDS[1:5], "PEPTIDEK2"]}
    assert judged(tmp_path, **listed) == [3, 0, 1 / 4, 3 / 5]
    assert "the library lacks 1 present precursors, such as 'PEPTIDEK2'" in caplog.text


def test_amounts_and_times_judge_them_further(tmp_path):
    known = {"Amount": [1, 1, 0, 1, 0], "RT": [2.1, 3.2, 4, 9, None], "FWHM": 0.1}
    assert judged(tmp_path, **known) == [1, 1, 3 / 4, 1 / 3]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"Precursor.Id": [IDS[0]] * 2}, "is listed twice"),
        ({"Precursor.Id": SEQUENCES}, "not a modified sequence and its charge"),
        ({"Precursor.Id": ["PEPTIDEK2"]}, "has none of these"),
        ({"Precursor.Id": []}, "there are no rows"),
        ({"Amount": -1}, "an Amount of 0 or more"),
        ({"Amount": None}, "an Amount of 0 or more"),
        ({"RT": 2}, "an RT but no FWHM"),
    ],
)
def test_a_faulty_table_is_refused_with_the_line_of_the_suite(tmp_path, columns, message):
    with pytest.raises(InputError, match=rf"suite.yaml, line \d+: .*truth.csv: .*{message}"):
        judged(tmp_path, **columns)
