import base64
import bz2
import gzip
import re
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from diarena.errors import InputError
from diarena.formats import safe_xml
from diarena.formats.runs import binary, mzml_records
from diarena.formats.runs.mzml import parse_mzml
from diarena.run.inputs import check_run
from formats.runs.run_files import Scan, assert_holds, cv, dia, mzml

SCANS = dia()
TEXT = mzml(SCANS)


def in_scan(number, pattern, replacement, text=TEXT):
    """The text with the first match in or after that scan replaced."""
    at = text.index(f'id="scan={number}"')
    return text[:at] + re.sub(pattern, replacement, text[at:], count=1)


def grouped(text):
    terms = cv("MS:1000574") + cv("MS:1000523")
    group = f'<referenceableParamGroup id="g">{terms}</referenceableParamGroup><run '
    return text.replace(terms, '<referenceableParamGroupRef ref="g"/>').replace("<run ", group)


def prefixed(text):
    return re.sub(r"<(/?)(\w)", r"<\1m:\2", text).replace("xmlns=", "xmlns:m=")


def with_commented_spectra(text):
    record = re.search(r"<spectrum .*?</spectrum>\n", text[2000:], re.DOTALL)[0]
    return in_scan(9, "</spectrum>", f"</spectrum>\n<!-- \n{record * 3} -->", text)


SPELLINGS = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("utf-8", "utf-16").encode("utf-16"),
    "latin-1": lambda t: t.replace("utf-8", "latin1").replace('"MS"', '"µ"').encode("latin1"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "one line": lambda text: text.replace("\n", ""),
    "single quotes": lambda text: text.replace('"', "'"),
    "wrapped base64": lambda text: re.sub("(<binary>....)", "\\1&#13;\n  ", text),
    "cdata": lambda text: re.sub("<binary>([^<]*)", r"<binary><![CDATA[\1]]>", text),
    "wrong lengths": lambda text: re.sub(r'ArrayLength="\d+', 'ArrayLength="0', text),
    "escaped values": lambda text: text.replace('511" value="2"', '511" value="&#50;"'),
    "groups": grouped,
    "prefixes": prefixed,
    "comments": with_commented_spectra,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_of_the_xml_gives_the_same_run(read, spelling):
    assert_holds(read(SPELLINGS[spelling](TEXT)), SCANS)


@pytest.mark.parametrize("seconds", [False, True])
def test_times_are_minutes_whatever_their_unit(read, seconds):
    assert_holds(read(mzml(SCANS, seconds=seconds, indexed=seconds)), SCANS)


def test_times_without_a_unit_are_seconds_with_a_warning(read, caplog):
    run = read(re.sub('unitAccession="[^"]*"', "", mzml(SCANS, seconds=True)))
    assert_holds(run, SCANS)
    assert caplog.text.count("no unit") == 1


@pytest.mark.parametrize("bits", [32, 64])
@pytest.mark.parametrize(("zipped", "two_terms"), [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("codec", [None, "linear", "pic", "slof"])
def test_codecs(read, bits, zipped, two_terms, codec):
    text = mzml(
        SCANS, bits=bits, zipped=zipped, codecs=(codec and "linear", codec), two_terms=two_terms
    )
    assert_holds(read(text), SCANS, rtol=2e-4 if codec == "slof" else 1e-6)


PEAKS = st.lists(st.tuples(st.floats(width=32), st.floats(width=32)), max_size=20)


@given(
    spectra=st.lists(st.tuples(st.integers(1, 3), st.floats(0, 500), PEAKS), max_size=12),
    bits=st.sampled_from([32, 64]),
    zipped=st.booleans(),
    block=st.integers(20, 5000),
    threads=st.integers(1, 3),
)
def test_what_is_written_is_parsed_wherever_blocks_end(
    tmp_path_factory, spectra, bits, zipped, block, threads
):
    scans = [Scan(rt, (500, 1, 2), level, *np.reshape(p, (-1, 2)).T) for level, rt, p in spectra]
    path = tmp_path_factory.mktemp("property") / "run.mzML"
    path.write_text(mzml(scans, bits=bits, zipped=zipped))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mzml_records, "_BLOCK_BYTES", block)
        patch.setattr("diarena.formats.runs.mzml._BATCH_BYTES", block)
        parsed = list(parse_mzml(path, threads))
    for scan, spectrum in zip(scans, parsed, strict=True):
        assert (spectrum.level, spectrum.rt, spectrum.isolations) == (
            scan.level,
            scan.rt,
            (scan.window,),
        )
        np.testing.assert_array_equal([spectrum.mz, spectrum.intensity], [scan.mz, scan.intensity])


def test_repeated_shapes_bypass_the_xml_parser(tmp_path):
    (path := tmp_path / "run.mzML").write_text(mzml(dia(cycles=30)))
    with path.open("rb") as xml:
        layouts = [record.layout for record in mzml_records.records(path, xml)]
    assert len(layouts) == 120
    assert len(set(map(id, layouts))) < 8


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        ("<binary>.", "<binary>*", "not valid base64"),
        ("<binary>....", "<binary>AAAA", "zlib-compressed array is damaged"),
        ("<binary>(.{12})[^<]*", r"<binary>\1", "zlib-compressed array is cut off"),
        ("<binary>[^<]*", "<binary>", "0 m/z or time values but"),
        ('16" value="[^"]*', '16" value="soon', "scan time is 'soon'"),
        ('16" value="[^"]*', '16" value="', "no usable scan time"),
        ("UO:0000031", "UO:0000008", "unit 'UO:0000008'"),
        ("MS:1000523", "MS:1", "32-bit or 64-bit"),
        ('"MS:1000574"', '"MS:9" name="new compression"', "new compression"),
        ('"MS:1000574"', '"MS:1003089"', "has 'MS:1003089'"),
        ('"MS:1000574"', '"MS:1003826"', "coordinate grid encoding"),
        ("<binary>", '<cvParam accession="MS:1003826"/><binary>', "coordinate grid encoding"),
        ("<scanList>", '<referenceableParamGroupRef ref="x"/><scanList>', "group 'x'"),
    ],
)
def test_damage_names_the_spectrum_and_the_cause(refusal, threads, pattern, replacement, cause):
    message = refusal(in_scan(11, pattern, replacement), threads=threads)
    assert "spectrum 'scan=11'" in message
    assert cause in message


def test_broken_xml_names_the_last_good_spectrum(refusal):
    assert "after spectrum 'scan=10'" in refusal(in_scan(11, "</scan>", "</scam>"))


@pytest.mark.parametrize("kept", [0.1, 0.6, 0.999])
def test_a_cut_off_file_is_refused_and_a_plain_one_already_by_the_check(tmp_path, refusal, kept):
    whole = mzml(SCANS, indexed=True).encode()
    cut, packed = whole[: int(len(whole) * kept)], gzip.compress(whole)
    (path := tmp_path / "cut.mzML").write_bytes(cut)
    with pytest.raises(InputError, match="cut off"):
        check_run(path)
    assert "cut off" in refusal(gzip.compress(cut))
    assert "cut off" in refusal(packed[: int(len(packed) * kept)])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused(refusal, encoding):
    text = TEXT.replace("<mzML", '<!DOCTYPE mzML [<!ENTITY a "aaaa">]><mzML')
    assert "entities" in refusal(text.replace("utf-8", encoding).encode(encoding))


def test_an_array_that_unpacks_beyond_the_limit_is_refused(refusal, monkeypatch):
    monkeypatch.setattr(binary, "_MAX_BYTES", 8000)
    bomb = base64.b64encode(zlib.compress(bytes(80_000))).decode()
    assert "limit" in refusal(in_scan(3, "<binary>[^<]*", f"<binary>{bomb}"))


@pytest.mark.parametrize("limit", ["MAX_RECORD_BYTES", "MAX_RECORD_TAGS"])
def test_an_element_beyond_the_limit_is_refused(refusal, monkeypatch, limit):
    monkeypatch.setattr(safe_xml, limit, 2000)
    monkeypatch.setattr(mzml_records, "_BLOCK_BYTES", 1000)
    assert "limit" in refusal(in_scan(3, "<scan>", "<a/>" * 5000 + "<scan>"))


def test_endless_nesting_is_refused(refusal):
    assert "XML is damaged" in refusal(
        in_scan(3, "<scan>", "<a>" * 5000 + "</a>" * 5000 + "<scan>")
    )


def test_an_array_beyond_the_default_text_limit_of_libxml2_is_read(read):
    mz = np.linspace(100, 2000, 1_100_000)
    run = read(mzml([Scan(mz=mz, intensity=mz)], zipped=False))
    assert len(run.windows[0].mz) == len(mz)
