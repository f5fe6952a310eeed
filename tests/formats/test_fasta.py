import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyteomics import fasta

from diarena.errors import InputError
from diarena.formats.fasta import read_fasta


def read(folder, content):
    (folder / "proteins").write_text(content, encoding="utf-8")
    return read_fasta(folder / "proteins")


@pytest.mark.parametrize(
    ("header", "fields"),
    [
        (
            "sp|P1|A_HUMAN Alpha 1 OS=Homo sapiens GN=AL PE=1",
            ("P1", "A_HUMAN", "AL", "Alpha 1", True),
        ),
        ("tr|Q2-3|B_MOUSE", ("Q2-3", "B_MOUSE", "", "", False)),
        ("contam_sp|P3|K_HUMAN Keratin", ("contam_P3", "K_HUMAN", "", "Keratin", True)),
        ("P01579ups|IFNG_UPS Gamma", ("P01579ups", "IFNG_UPS", "", "Gamma", False)),
        ("ENSP1 gene_symbol:TP53", ("ENSP1", "", "TP53", "gene_symbol:TP53", False)),
        ("gi|1|ref|NP_1|", ("gi|1|ref|NP_1|", "", "", "", False)),
        (
            "tr|Q4|Q4_DROME Dismutase [Mn] OS=Drosophila OX=7227 GN=Su(var) 3 PE=4 SV=1",
            ("Q4", "Q4_DROME", "Su(var) 3", "Dismutase [Mn]", False),
        ),
        (
            "contam_sp|P3|K_HUMAN Keratin OS=Homo sapiens PE=1 SV=2",
            ("contam_P3", "K_HUMAN", "", "Keratin", True),
        ),
        (
            "sp|P1|A_HUMAN Alpha OS=Homo sapiens GN=AL PE=1 SV=1 batch=7",
            ("P1", "A_HUMAN", "AL", "Alpha", True),
        ),
        ("sp|P1|A_HUMAN OS=Homo sapiens GN=AL PE=1", ("P1", "A_HUMAN", "AL", "", True)),
        ("sp|P1|A_HUMAN Dismutase [Mn]", ("P1", "A_HUMAN", "", "Dismutase [Mn]", True)),
        ("mine Dismutase [Mn]", ("mine", "", "", "Dismutase [Mn]", False)),
        (
            "UniRef90_P1 Alpha 1 n=12 Tax=Homo sapiens TaxID=9606 RepID=A_HUMAN",
            ("UniRef90_P1", "A_HUMAN", "", "Alpha 1", False),
        ),
        ("UniRef90_P1 Alpha", ("UniRef90_P1", "", "", "Alpha", False)),
        ("UPI00000000A5 status=active", ("UPI00000000A5", "", "", "", False)),
        ("NP_1.2 alpha [NAD] 1 [Homo sapiens]", ("NP_1.2", "", "", "alpha [NAD] 1", False)),
        ("ref|NP_1.2| alpha 1 [Homo sapiens]", ("NP_1.2", "", "", "alpha 1", False)),
        ("REV_HV1H2", ("REV_HV1H2", "", "", "", False)),
    ],
)
def test_headers(tmp_path, header, fields):
    assert tuple(read(tmp_path, f">{header}\nMK\n").iloc[0]) == (*fields, "MK")


def test_oddities_are_handled_and_counted(tmp_path, caplog):
    table = read(
        tmp_path,
        "; a comment\n>A\nmk 12 pep*\n>B\nMXK*UK\n>A\nMKPEP\n>A\nGG\n"
        ">rev_sp|A|A\nK\n>DECOY_B\nK\n>C\n",
    )
    assert table[["accession", "sequence"]].to_numpy().tolist() == [
        ["A", "MKPEP"],
        ["B", "MXKXUK"],
        ["A_2", "GG"],
    ]
    for note in (
        *("3 proteins", "1 in lower case", "1 with X, B or Z", "1 with a stop", "2 decoy entries"),
        *("1 repeated entries", "1 repeated accessions", "1 entries without a sequence"),
    ):
        assert note in caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("MKPEP\n", "line 1: this is not FASTA"),
        (">A\nMK>B\nGG\n", "line 2: '>' is not a residue"),
        (">\nMK\n", "line 1: the header is empty"),
        (">DECOY_A\nMK\n", "no target protein"),
        ("", "no target protein"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@given(st.lists(st.text("ACDKRU", min_size=1, max_size=200), min_size=2, max_size=6))
def test_files_that_pyteomics_wrote_are_joined(tmp_path_factory, sequences):
    paths = [tmp_path_factory.getbasetemp() / name for name in ("one.fasta", "two.fasta")]
    entries = [(f"sp|P{number}|X_HUMAN", sequence) for number, sequence in enumerate(sequences)]
    for path, part in zip(paths, (entries[:2], entries[1:]), strict=True):
        fasta.write(part, str(path), file_mode="w")
    assert read_fasta(paths)["sequence"].tolist() == sequences
