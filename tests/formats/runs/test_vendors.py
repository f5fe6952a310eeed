import os
import sys

import numpy as np
import pytest

from diarena.errors import InputError
from diarena.formats.runs import thermo
from diarena.run.inputs import check_run, read_run
from formats.runs.run_files import assert_holds, dia, mzml, write_bruker

RAW = b"\x01\xa1" + "Finnigan".encode("utf-16-le") + bytes(5000)


def test_bruker_frames_are_split_into_windows_and_collapsed(tmp_path):
    run = read_run(write_bruker(tmp_path / "run.1.d"))
    low, high = run.windows
    assert (run.name, low.low, high.high, low.rt[0]) == ("run.1", 487, 813, 1.5)
    np.testing.assert_allclose(run.ms1.centroids(0), [[400, 625, 900], [11, 7, 9]])
    np.testing.assert_allclose(high.centroids(0), [[400, 625], [10, 14]])
    np.testing.assert_allclose(low.centroids(0), [[400, 900], [12, 18]])


def test_bruker_scans_get_their_mobility_from_the_calibration(tmp_path):
    run = read_run(write_bruker(tmp_path / "run.d"), mobility=True)
    ranges = [window.mobility_range for window in (run.ms1, *run.windows)]
    np.testing.assert_allclose(ranges, [(0.8, 1.2), (0.8, 1.0), (1.2, 1.2)])
    found = sorted(zip(run.ms1.mz, run.ms1.mobility, run.ms1.intensity, strict=True))
    np.testing.assert_allclose(found, [(400, 1, 6), (400, 1.2, 5), (625, 1.2, 7), (900, 0.8, 9)])


def test_an_unknown_mobility_calibration_is_not_guessed(tmp_path, caplog):
    run = read_run(write_bruker(tmp_path / "run.d", ramp_model=7), mobility=True)
    assert not run.has_mobility
    np.testing.assert_allclose(run.ms1.centroids(0), [[400, 625, 900], [11, 7, 9]])
    assert "mobility was collapsed" in caplog.text


@pytest.mark.parametrize(
    ("change", "cause"), [({"kind": 8}, "DDA"), ({"compression": 1}, "msconvert")]
)
def test_other_bruker_runs_are_refused_by_the_check(tmp_path, change, cause):
    with pytest.raises(InputError, match=cause):
        check_run(write_bruker(tmp_path / "run.d", **change))


@pytest.mark.parametrize("kept", [10, -5])
def test_cut_off_bruker_frames(tmp_path, kept):
    binary = write_bruker(tmp_path / "run.d") / "analysis.tdf_bin"
    binary.write_bytes(binary.read_bytes()[:kept])
    with pytest.raises(InputError, match="cut off"):
        read_run(binary.parent)


def test_a_file_of_a_bruker_folder_points_to_the_folder(tmp_path):
    with pytest.raises(InputError, match="Name the folder"):
        read_run(write_bruker(tmp_path / "run.d") / "analysis.tdf")


def test_thermo_without_the_extra_says_what_to_install(refusal, monkeypatch):
    monkeypatch.setattr(thermo, "find_spec", lambda _: None)
    assert "pip install '.[vendor]'" in refusal(RAW)


def test_damaged_thermo_file(refusal):
    pytest.importorskip("opentfraw", reason="needs the extra `vendor`")
    assert "cut off, damaged" in refusal(RAW)


@pytest.fixture
def wiff(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    (path := tmp_path / "-a $run; 1.wiff").write_bytes(b"\xd0\xcf\x11\xe0" + mzml(dia()).encode())
    return path


def install_msconvert(folder, code):
    """A stand-in, which gets the variables `source` and `out`."""
    start = "import pathlib, sys; source, out = map(pathlib.Path, (sys.argv[1], sys.argv[-1]))"
    (folder / "msconvert").write_text(f"#!{sys.executable}\n{start}\n{code}\n")
    (folder / "msconvert").chmod(0o755)


def test_wiff_without_msconvert_gives_the_command(wiff):
    with pytest.raises(InputError, match=r'msconvert ".*1\.wiff" --mzML'):
        check_run(wiff)


@pytest.mark.skipif(os.name == "nt", reason="the stand-in for msconvert is a Unix script")
class TestWithMsconvert:
    def test_its_output_is_read(self, wiff):
        install_msconvert(wiff.parent, "(out / 'x.mzML').write_bytes(source.read_bytes()[4:])")
        run = read_run(wiff)
        assert run.name == "-a $run; 1"
        assert_holds(run, dia())
        assert len(list(wiff.parent.iterdir())) == 2

    @pytest.mark.parametrize(
        ("code", "cause"),
        [
            ("sys.exit('no vendor reader')", "no vendor reader"),
            ("(out / 'a.mzML').touch(); (out / 'b.mzML').touch()", "2 samples"),
        ],
    )
    def test_its_failure_is_reported(self, wiff, code, cause):
        install_msconvert(wiff.parent, code)
        with pytest.raises(InputError, match=cause):
            read_run(wiff)
