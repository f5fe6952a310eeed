"""Unfiltered reports of drawn scores, whose truth is known, with and without shared decoys."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from diarena.errors import InputError
from diarena.statistics import decoy_q_values
from diarena.workflows.combine import combine

TARGETS, PRESENT, ENTRAPMENTS = 2400, 900, 1000
WORDS = ["".join(letters) for letters in product("ADEFGNPSTV", repeat=4)]
ROW = np.arange(2 * TARGETS)
APEX = np.random.default_rng(0).uniform(1, 20, len(ROW))


def listed(seed, decoy_end="R"):
    """What one program makes of the library. Its decoys end in `decoy_end`."""
    rng, true, decoy = np.random.default_rng(seed), ROW < PRESENT, ROW >= TARGETS
    score, place = rng.normal(3.0 * true), ROW % TARGETS
    species = np.where(place >= TARGETS - ENTRAPMENTS, "_MAIZE", "_HUMAN")
    table = {
        "Run": "run",
        "Precursor.Id": np.array(WORDS)[place] + np.where(decoy, decoy_end, "K") + "2",
        "Protein.Ids": "P" + (place // 4).astype(str) + species,
        "Decoy": decoy.astype(int),
        "RT": np.where(true | (rng.random(len(ROW)) < 0.3), APEX, rng.uniform(1, 20, len(ROW))),
        "CScore": score,
        "Q.Value": decoy_q_values(score, decoy),
    }
    return pd.DataFrame(table).assign(FWHM=0.1, **{"Precursor.Quantity": 100.0})


def combined(folder, *tables, **options):
    paths = [folder / f"{name}.parquet" for name in "ab"]
    for table, path in zip(tables, paths, strict=True):
        table.to_parquet(path)
    quick = {"qc.html": False, "report.matrices": False}
    return combine(paths, out=folder / "out", overrides=quick, **options)


def assert_honest_and_longer(result):
    about, calls = result.provenance["consensus"], len(result.report)
    false = (~result.report["Stripped.Sequence"].str[:4].isin(WORDS[:PRESENT])).sum()
    assert about["combiner"] == "joint"
    assert false <= 0.01 * calls + 2 * np.sqrt(0.02 * calls)
    assert calls > 1.15 * max(about["engines"].values())


def test_reports_on_shared_decoys_are_joined(tmp_path):
    result = combined(tmp_path, listed(1), listed(2).drop(columns="CScore"))
    assert_honest_and_longer(result)
    assert result.report[["PEP", "Global.Q.Value", "PG.Q.Value"]].notna().all(axis=None)


def test_half_of_the_entrapments_is_the_null_and_the_other_half_judges(tmp_path):
    own = listed(1).query("Decoy == 0"), listed(2, "H")
    result = combined(tmp_path, *own, entrapment="_MAIZE", qvalue=0.01)
    assert_honest_and_longer(result)
    library, peaks = result.library.precursors, result.run("run").peaks.to_pandas()
    maize = library[library["protein_ids"].str.endswith("_MAIZE")]
    assert library["decoy"].sum() == maize["decoy"].sum() == ENTRAPMENTS / 2
    assert maize.groupby("protein_ids")["decoy"].nunique().max() == 1
    expected = decoy_q_values(peaks["score"].to_numpy(), peaks["decoy"].to_numpy(), 500 / 1900)
    np.testing.assert_allclose(peaks["q_value"], expected)
    row = pd.read_csv(result.folder / "consensus.classes.tsv", sep="\t").iloc[-1]
    judges = result.report["Protein.Ids"].str.endswith("_MAIZE").sum()
    assert row["False.By.Entrapments"] == pytest.approx(judges * 1900 / 500)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda table: listed(2, "H"), "decoys of its own"),
        (lambda table: listed(2, "K"), "decoys of its own"),
        (lambda table: table[table["Decoy"] == 0], "without decoys"),
        (lambda table: table[table["Q.Value"] <= 0.05], "cut at a q-value"),
        (lambda table: table[(table["Decoy"] == 0) | (table["CScore"] > 0)], "is filtered"),
        (lambda table: table[(table["Decoy"] == 0) | (ROW % 3 == 0)], "is filtered"),
        (lambda table: table.assign(RT=table["RT"] * (1 - table["Decoy"])), "is filtered"),
    ],
)
def test_a_report_that_would_favour_targets_is_not_joined(tmp_path, spoil, cause):
    with pytest.raises(InputError, match=f"'b' [^.]*{cause}.*library decoys"):
        combined(tmp_path, listed(1), spoil(listed(2)), combiner="joint")
