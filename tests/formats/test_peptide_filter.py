import gzip

import pandas as pd
import pytest

import diarena
from diarena.formats.peptide_filter import read_peptide_filter

TEXT = ">one\r\naak\r\n\r\n EEK\n"


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TEXT.encode()),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("one", "caf\xe9").encode("cp1252"),
    ],
    ids=["gzip", "bom", "utf-16", "cp1252"],
)
def test_it_is_read_as_people_save_it(tmp_path, content):
    (path := tmp_path / "wanted").write_bytes(content)
    assert read_peptide_filter(path) == ["AAK", "EEK"]


def test_a_modified_sequence_is_refused_with_its_line(tmp_path):
    (path := tmp_path / "wanted").write_text("AAK\n\nM(ox)K\n")
    with pytest.raises(diarena.InputError, match=r"line 3: 'M\(ox\)K' is not a peptide"):
        read_peptide_filter(path)


def test_the_recipe_option_narrows_a_digest(tmp_path):
    (fasta := tmp_path / "p.fasta").write_text(">P1\nAAAAAAAEKLLLLLLLERGGGGGGGEK\n")
    (wanted := tmp_path / "wanted.txt").write_text("LLLLLLLER\n", "utf-16")
    out = tmp_path / "prosit.csv"
    diarena.predict_library([fasta], out, overrides={"digest.peptide_filter": wanted}, prosit=True)
    assert set(pd.read_csv(out)["modified_sequence"]) == {"LLLLLLLER"}
