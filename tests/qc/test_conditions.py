import pytest
from hypothesis import given
from hypothesis import strategies as st

from diarena.errors import InputError
from diarena.qc.conditions import conditions_of


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ("A1 A2 B1 B2", "A A B B"),
        ("x_10ng_r1_v2 x_10ng_r2_v2 x_100ng_r1_v2", "10ng_r 10ng_r 100ng_r"),
        ("wt_9 wt_10 ko_11", "wt wt ko"),
        ("wt_1_dia wt_2_dia blank_dia", "wt wt blank"),
    ],
)
def test_names_lose_their_shared_ends_and_their_last_number(runs, expected):
    assert conditions_of(runs.split()) == expected.split()


@given(
    st.sets(st.tuples(st.sampled_from(["wt", "ko", "5ng", "15ng"]), st.integers(1, 30)), min_size=1)
)
def test_replicates_share_a_condition(design):
    design = sorted(design)
    found = conditions_of([f"2024_{kind}_{number}_dia" for kind, number in design])
    if len({number for _, number in design}) > 1:  # else the replicate is part of the shared end
        pairs = {(kind, own) for (kind, _), own in zip(design, found, strict=True)}
        assert len(pairs) == len({kind for kind, _ in design}) == len(set(found))


def test_a_table_from_a_spreadsheet_may_name_files(tmp_path):
    table = tmp_path / "design.csv"
    table.write_text("File name;Group\nC:\\raw\\01.mzML;01\n2 ;µ\n;\nother;x\n", encoding="utf-16")
    assert conditions_of(["01", "2"], table) == ["01", "µ"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [("run_a,x\nrun-b,y", "Did you mean 'run-b'"), ("run_a,x\nrun_a,y", "two conditions")],
)
def test_a_table_must_give_each_run_one_condition(tmp_path, rows, message):
    (table := tmp_path / "design.csv").write_text(f"Run,Condition\n{rows}\n")
    with pytest.raises(InputError, match=message):
        conditions_of(["run_a", "run_b"], table)
