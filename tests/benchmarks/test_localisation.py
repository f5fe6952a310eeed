import pandas as pd
import pytest

from benchmarks.harness import measured, outcome
from diarena import api
from diarena_benchmarks.running.outcomes import with_truth

P = "(UniMod:21)"
TWO_SITES = f"AS{P}{{0.9}}T{{0.1}}K"
# Id, confidence, occupancy, RT, amount
ROWS = [
    (f"AS{P}TK2", 1.0, TWO_SITES, 1, 1),
    (f"AST{P}K2", 0.8, TWO_SITES, 1, 0),  # the wrong site
    (f"CS{P}TK2", 0.9, TWO_SITES, 1, 1),
    (f"CST{P}K2", 0.9, TWO_SITES, 5, 1),  # present, but at another peak
    (f"DS{P}TK2", 0.6, TWO_SITES, 1, 1),
    (f"ES{P}TK2", 1.0, TWO_SITES, 1, 0),  # the peptide is absent
    (f"FS{P}K2", 1.0, f"FS{P}{{1.000}}K", 1, 1),  # it has one site
    ("GGK2", None, None, 1, 1),
]


def judged(columns):
    names = ["Precursor.Id", "PTM.Site.Confidence", "Site.Occupancy.Probabilities", "RT", "Amount"]
    rows = pd.DataFrame(ROWS, columns=names).assign(Run="run")
    truth = rows[["Run", "Precursor.Id", "Amount"]].assign(RT=1.0, FWHM=0.1)
    calls = rows.assign(**{"Peptidoform.Q.Value": [0.001, 0.5] * 4})
    return outcome(with_truth(calls[["Run", "RT", "Precursor.Id", *columns]], truth))


def test_the_flr_counts_wrong_sites_of_present_peptides_beside_the_claim():
    found = judged(["PTM.Site.Confidence", "Site.Occupancy.Probabilities", "Peptidoform.Q.Value"])
    assert measured("localisation", found) == pytest.approx(
        {"sites_75": 4, "flr_75": 0.5, "flr_claimed_75": 0.1}
        | {"sites_99": 1, "flr_99": 0, "flr_claimed_99": 0}
        | {"forms": 4, "fdp_true_forms": 0}
    )
    table = api.implementations("metrics")["localisation"]().tables(found)["localisation"]
    assert table.round(6).to_numpy().tolist() == [
        [0.5, 1, 0.4, 0],
        [0.75, 1, 0.2, 1],
        [0.9, 2, 0.2, 1],
        [0.99, 1, 0, 0],
    ]


def test_a_method_that_claims_no_sites_is_not_judged_on_them():
    assert measured("localisation", judged([])) == {}
