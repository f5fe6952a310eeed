"""Each format other than tables, on a small file written from its specification."""

import json
import sqlite3
import struct
import zlib
from contextlib import closing

import numpy as np
import pytest

from diarena.errors import InputError
from diarena.formats.libraries.options import LibraryOptions
from diarena.run.inputs import read_library
from formats.library_builders import ion_mz, ions, spellings

SHIFTS = {0: 42.010565, 1: 57.021464}
MZ = ion_mz("ACPDEK", "y", 6, 2, SHIFTS)
Y4, B3 = ion_mz("ACPDEK", "y", 4, 1, SHIFTS), ion_mz("ACPDEK", "b", 3, 1, SHIFTS)

MSP = f"""### a preamble
Name: ACPDEK/2
Comment: Parent={MZ + 0.2} Mods=2/-1,A,Acetyl/1,C,Carbamidomethyl iRT=7.5 Protein="P1 Alpha"
Num peaks: 4
{B3 + 0.3}\t50\t"b3/0.3"
{Y4 - 0.1}\t100\t"y4/-0.1,b9/0.4"
{Y4 + 1}\t20\t"y4i/0"
700.1\t900\t"?"
"""
BARE_MSP = f"""NAME: n[43]AC[160]PDEK/2
PrecursorMZ: {MZ}
Comment: RetentionTime=7.5,7.5 Protein=1/P1
NumPeaks: 3
{B3 + 0.002} 50; {Y4} 100; 700.1 90;
"""
MZSPECLIB = f"""<mzSpecLib>
<AttributeSet Spectrum=FAKE>
MS:1003072|spectrum origin type=MS:1003195|shuffle-and-reposition decoy spectrum
<AttributeSet Analyte=all>
MS:1000885|protein accession=P1
<Spectrum=1>
[1]MS:1000896|normalized retention time=7.5
MS:1003059|number of peaks=2
<Analyte=1>
MS:1003270|proforma peptidoform ion notation=[Acetyl]-AC[Carbamidomethyl]PDEK/2
<Peaks>
{B3}\t50\tb3/0.0
{Y4}\t100\ty4/0.0
"""
MZSPECLIB_JSON = json.dumps(
    {
        "spectra": [
            {
                "attributes": [{"accession": "MS:1000894", "value": 7.5}],
                "analytes": {
                    "1": {
                        "attributes": [
                            {"accession": "MS:1003169", "value": "[+42.0106]-AC[UNIMOD:4]PDEK"},
                            {"accession": "MS:1000041", "value": 2},
                            {"accession": "MS:1000885", "value": "P1"},
                        ]
                    }
                },
                "mzs": [B3, Y4],
                "intensities": [50, 100],
            }
        ]
    }
)
TRANSITIONS = "".join(
    f"""<Transition id="{mz}" peptideRef="a">
    <Precursor><cvParam accession="MS:1000827" value="{MZ}"/>
    <cvParam accession="MS:1000041" value="2"/></Precursor>
    <Product><cvParam accession="MS:1000827" value="{mz}"/></Product>
    <cvParam accession="MS:1001226" value="{intensity}"/></Transition>"""
    for mz, intensity in ((B3, 50), (Y4, 100))
)
TRAML = f"""<?xml version="1.0"?><TraML xmlns="http://psi.hupo.org/ms/traml"><CompoundList>
<Peptide id="a" sequence="ACPDEK"><ProteinRef ref="P1"/>
<Modification location="0" monoisotopicMassDelta="42.010565"/>
<Modification location="2"><cvParam accession="UNIMOD:4"/></Modification>
<RetentionTimeList><RetentionTime><cvParam accession="MS:1000896" value="7.5"/></RetentionTime>
</RetentionTimeList></Peptide></CompoundList>
<TransitionList>{TRANSITIONS}</TransitionList></TraML>"""


def database(folder, **tables):
    with closing(sqlite3.connect(folder / "database")) as connection:
        for name, (columns, *rows) in tables.items():
            connection.execute(f"CREATE TABLE {name} ({columns})")
            marks = ",".join("?" * len(rows[0]))
            connection.executemany(f"INSERT INTO {name} VALUES ({marks})", rows)
        connection.commit()
    return (folder / "database").read_bytes()


def dlib(folder, masses=None):
    masses = masses or zlib.compress(struct.pack(">2d", B3, Y4))
    heights = zlib.compress(struct.pack(">2f", 50, 100))
    return database(
        folder,
        metadata=["Key, Value", ("version", "0.1.14")],
        peptidetoprotein=["PeptideSeq, isDecoy, ProteinAccession", *[("ACPDEK", 0, "P1")] * 2],
        entries=[
            "PrecursorMz, PrecursorCharge, PeptideModSeq, PeptideSeq, RTInSeconds, MassArray, "
            "IntensityArray",
            (MZ, 2, "A[+42.010565]C[+57.021464]PDEK", "ACPDEK", 7.5, masses, heights),
        ],
    )


def pqp(folder):
    return database(
        folder,
        PRECURSOR=["ID, PRECURSOR_MZ, CHARGE, LIBRARY_RT, DECOY", (9, MZ, 2, 7.5, 0)],
        PEPTIDE=["ID, MODIFIED_SEQUENCE", (4, ".(UniMod:1)AC(UniMod:4)PDEK")],
        PROTEIN=["ID, PROTEIN_ACCESSION", (3, "P1"), (4, "P2")],
        TRANSITION=["ID, PRODUCT_MZ, LIBRARY_INTENSITY", (1, B3, 50), (2, Y4, 100), (3, 500, 1)],
        PRECURSOR_PEPTIDE_MAPPING=["PRECURSOR_ID, PEPTIDE_ID", (9, 4)],
        PEPTIDE_PROTEIN_MAPPING=["PEPTIDE_ID, PROTEIN_ID", (4, 3)],
        TRANSITION_PRECURSOR_MAPPING=["TRANSITION_ID, PRECURSOR_ID", (2, 9), (1, 9)],
    )


def speclib(folder=None, version=3, y_type=2):
    def text(value):
        return struct.pack("<i", len(value)) + value

    start = struct.pack("<i", -version) * bool(version) + struct.pack("<3i", 1, 0, 0)
    start += text(b"") * 2 + struct.pack("<i", 0)
    group = struct.pack("<2i", 1, 0) + text(b"P1") + text(b"") * 5
    precursor = struct.pack("<3i3f", 0, 2, 6, MZ, 7.5, 0)
    precursor += bytes(12 * (version >= 2) + 24 * (version >= 8)) + struct.pack("<i", 2)
    precursor += struct.pack("<2f4B2f4B", Y4, 1, 1, y_type, 2, 0, B3, 0.5, 1, 1, 3, 0)
    entry = precursor + struct.pack("<i", 1) + precursor  # the second is DIA-NN's decoy
    entry += struct.pack("<3i", 0, 1, 0) + text(b"(UniMod:1)AC(UniMod:4)PDEK2")
    entry += bytes(12 * (version >= 3) + 12 * (version >= 8))
    return start + group + bytes(12 + 16) + struct.pack("<i", 2) + entry * 2


def blib(folder, pack=bytes, count=2, rt=7.5, peaks_of=4):
    """As Skyline writes it, with few columns."""
    with closing(sqlite3.connect(path := folder / "made.blib")) as connection:
        connection.executescript(f"""
            CREATE TABLE RefSpectra (id, peptideModSeq, precursorCharge, precursorMZ, numPeaks,
                retentionTime);
            INSERT INTO RefSpectra VALUES (4, 'A[+42.0]C[+57.0]PDEK', 2, {MZ}, {count}, {rt});
            CREATE TABLE RefSpectraPeaks (RefSpectraID, peakMZ, peakIntensity);
            CREATE TABLE RetentionTimes AS SELECT 4 RefSpectraID, 7.5 retentionTime, 1 bestSpectrum
                UNION ALL SELECT 4, 9.0, 0;
            CREATE TABLE Proteins AS SELECT 9 id, 'P1' accession;
            CREATE TABLE RefSpectraProteins AS SELECT 4 RefSpectraId, 9 ProteinId;""")
        peaks = pack(struct.pack("<2d", B3, Y4)), struct.pack("<2f", 50, 100)
        connection.execute("INSERT INTO RefSpectraPeaks VALUES (?, ?, ?)", (peaks_of, *peaks))
        connection.commit()
    return path.read_bytes()


def read(folder, content, **options):
    content = content(folder) if callable(content) else content
    (folder / "file").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_library(folder / "file", LibraryOptions(**options))


SAMPLES = {
    "msp": MSP,
    "bare msp": BARE_MSP,
    "nist msp": MSP.replace("2/-1,A,Acetyl/1,C,Carbamidomethyl", "2(0,A,Acetyl)(1,C,CAM)"),
    "mzspeclib": MZSPECLIB,
    "mzspeclib json": MZSPECLIB_JSON,
    "traml": TRAML,
    "dlib": dlib,
    "pqp": pqp,
    "speclib": speclib,
    **{f"speclib {number}": speclib(version=number) for number in (0, 1, 2, 8)},
    "blib": blib,
    "deflated blib with times by run": lambda folder: blib(folder, zlib.compress, rt=0),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_is_recognised_by_content_and_gives_the_same_precursor(tmp_path, name):
    library = read(tmp_path, SAMPLES[name])
    row = library.precursors.iloc[0]
    assert (spellings(library), ions(library)) == (["(UniMod:1)AC(UniMod:4)PDEK"], ["y4^1", "b3^1"])
    assert (row["charge"], row["rt"], row["protein_ids"], row["decoy"]) == (2, 7.5, "P1", False)
    assert row["mz"] == pytest.approx(MZ)
    assert library.fragments.mz == pytest.approx([Y4, B3])
    assert library.fragments.intensity.tolist() == [1, 0.5]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_that_is_cut_off_is_refused(tmp_path, name):
    read(tmp_path, SAMPLES[name])
    content = (tmp_path / "file").read_bytes()
    with pytest.raises(InputError, match=r"cut off|damaged|not complete"):
        read(tmp_path, content[: len(content) * 9 // 10 if name != "bare msp" else -11])


@pytest.mark.parametrize(
    "content",
    [
        MSP.replace("iRT", "Remark=DECOY_X iRT"),
        MZSPECLIB.replace("<Analyte=1>", "MS:1003212|library attribute set name=FAKE\n<Analyte=1>"),
        TRAML.replace("</Transition>", '<cvParam accession="MS:1002008"/></Transition>'),
    ],
    ids=["msp", "mzspeclib", "traml"],
)
def test_decoys_are_known(tmp_path, content):
    assert read(tmp_path, content).precursors["decoy"].tolist() == [True]


def test_a_speclib_marks_fragments_as_excluded(tmp_path):
    library = read(tmp_path, speclib(version=1, y_type=2 + 64))
    assert (ions(library), library.fragments.excluded.tolist()) == (["y4^1", "b3^1"], [True, False])


def test_the_fragment_tolerance_filters_annotated_peaks_and_finds_others(tmp_path, caplog):
    assert ions(read(tmp_path, MSP, fragment_tolerance="0.2 Da")) == ["y4^1"]
    ion_trap = BARE_MSP.replace(f"{Y4} 100", f"{Y4 + 0.3} 5000")
    assert ions(read(tmp_path, ion_trap)) == ["b3^1"]
    assert "set library.fragment_tolerance" in caplog.text
    assert ions(read(tmp_path, ion_trap, fragment_tolerance="0.4 Da")) == ["y4^1", "b3^1"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (speclib(version=10), "has version 10, and only versions 0, 1, 2, 3, 8 .* --out-lib"),
        (lambda folder: blib(folder, zlib.compress, count=3), "the peaks of A.* are damaged"),
        (lambda folder: blib(folder, peaks_of=5), "the peaks of 1 spectra are missing"),
        (lambda folder: dlib(folder, zlib.compress(bytes(10**7))), "over the limit of 100,000"),
        (TRAML.replace('peptideRef="a"', 'peptideRef="b"'), "line 7: .* the peptide 'b'"),
        ('{"attributes": "MS:1", "spectra": ' + "[" * 10**5, "not complete mzSpecLib JSON"),
        (MSP.replace("700.1", "7x"), "line 8: .* is not an m/z and an intensity"),
        (np.random.default_rng(0).bytes(999), "not a library in a known format|not text"),
        (">sp|P1|A_HUMAN Alpha\nMKPEP\n", "not a library in a known format"),
    ],
    ids=["version", "count", "no peaks", "bomb", "reference", "nesting", "peak", "noise", "fasta"],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_xml_entities_are_not_expanded(tmp_path):
    (tmp_path / "secret").write_text("SECRET")
    doctype = f'<!DOCTYPE TraML [<!ENTITY e SYSTEM "{(tmp_path / "secret").as_uri()}">]><TraML '
    with pytest.raises(InputError) as refusal:
        read(tmp_path, TRAML.replace("<TraML ", doctype).replace('ref="P1"', 'ref="&e;"'))
    assert "SECRET" not in str(refusal.value)
