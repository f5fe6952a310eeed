from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from diarena.formats.runs.mzxml import parse_mzxml
from formats.runs.run_files import Scan, assert_holds, dia, mzxml

SCANS = dia()


@pytest.mark.parametrize("bits", [32, 64])
@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("nested", [False, True])
def test_encodings_and_nested_scans(read, bits, zipped, nested):
    assert_holds(read(mzxml(SCANS, bits, zipped, nested)), SCANS)


@given(st.lists(st.lists(st.floats(allow_nan=False), max_size=9), max_size=6), st.booleans())
def test_what_is_written_is_parsed(tmp_path_factory, spectra, zipped):
    path = tmp_path_factory.mktemp("property") / "run.mzXML"
    path.write_text(mzxml([Scan(mz=mz, intensity=mz[::-1]) for mz in spectra], 64, zipped))
    parsed = [(spectrum.mz.tolist(), spectrum.intensity.tolist()) for spectrum in parse_mzxml(path)]
    assert parsed == [(mz, mz[::-1]) for mz in spectra]


def test_a_duration_may_have_hours_and_minutes(read):
    assert read(mzxml([Scan(1.0)]).replace("PT60.0S", "PT1H2M30S")).windows[0].rt[0] == 62.5


def test_a_scan_overrules_the_file_on_being_a_profile(read):
    scan = Scan(mz=[299.99, 300, 300.01], intensity=[6, 9, 6], terms='centroided="0"')
    assert_holds(read(mzxml([scan])), [replace(scan, mz=[300], intensity=[21])])


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("PT60.0S", "60", "scan 1: the retention time is '60'"),
        ('"32"', '"16"', "scan 1: its peaks have an unknown encoding"),
        ("</mzXML>", "", "cut off"),
    ],
)
def test_damage_is_named(refusal, old, new, cause):
    assert cause in refusal(mzxml([Scan(1.0)]).replace(old, new))
