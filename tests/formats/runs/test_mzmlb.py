"""mzMLb against its mzML twin. psims writes both."""

import gzip
import re

import h5py
import numpy as np
import pytest
from psims.controlled_vocabulary.controlled_vocabulary import OBOCache
from psims.mzml import binary_encoding
from psims.mzml.writer import MzMLWriter
from psims.mzmlb.writer import MzMLbWriter

from diarena.api import read_run
from diarena.formats.runs import mzmlb
from diarena.formats.runs.names import run_name
from formats.runs.run_files import assert_holds, dia

SCANS = dia(cycles=6)
MZ = "spectrum_MS_1000514_float64"


def write(path, scans=SCANS, traces=(), compression="zlib", bits=64, **options):
    writer = MzMLbWriter if path.suffix == ".mzMLb" else MzMLWriter
    offline = OBOCache(enabled=False, use_remote=False)
    with writer(str(path), close=True, vocabulary_resolver=offline, **options) as out:
        out.controlled_vocabularies()
        out.file_description(["MSn spectrum"])
        out.software_list([out.Software(id="s", version="1")])
        out.instrument_configuration_list([out.InstrumentConfiguration("i", [])])
        out.data_processing_list([out.DataProcessing([], id="p")])
        with out.run(id="r", instrument_configuration="i"):
            with out.spectrum_list(len(scans)):
                for number, scan in enumerate(scans):
                    out.write_spectrum(
                        scan.mz,
                        scan.intensity,
                        id=f"scan={number}",
                        params=[{"ms level": scan.level}],
                        scan_start_time=scan.rt,
                        precursor_information=scan.window and precursor(*scan.window),
                        compression=compression,
                        encoding=bits,
                    )
            with out.chromatogram_list(len(traces)):
                for number, (mz, rt, intensity) in enumerate(traces):
                    out.write_chromatogram(
                        rt,
                        intensity,
                        id=f"t{number}",
                        chromatogram_type="selected ion current chromatogram",
                        precursor_information=precursor(mz, 1, 1),
                    )
    return path


def precursor(target, lower, upper):
    window = {"target": target, "lower": lower, "upper": upper}
    return {"mz": target, "activation": ["HCD"], "isolation_window": window}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    return write(tmp_path_factory.mktemp("mzmlb") / "a.mzMLb", h5_blocksize=64).read_bytes()


@pytest.mark.parametrize(("bits", "filter_name"), [(64, "gzip"), (32, "blosc")])
def test_it_equals_its_mzml_twin(tmp_path, bits, filter_name):
    path = write(tmp_path / "a.b.mzMLb", bits=bits, h5_compression=filter_name)
    run, twin = read_run(path, threads=2), read_run(write(tmp_path / "a.b.mzML", bits=bits))
    assert_holds(run, SCANS)
    assert_holds(twin, SCANS)
    assert run_name(path) == "a.b"


@pytest.mark.parametrize(
    "compression",
    [
        binary_encoding.COMPRESSION_DELTA,
        binary_encoding.COMPRESSION_LINEAR,
        binary_encoding.COMPRESSION_NUMPRESS_LINEAR_PREDICTION,
    ],
)
def test_predicted_arrays_are_restored(tmp_path, compression):
    scans = [scan for scan in SCANS if len(scan.mz) > 2]
    methods = {"m/z array": compression, "intensity array": "none"}
    assert_holds(read_run(write(tmp_path / "a.mzMLb", scans, compression=methods)), scans, 1e-6)


def test_chromatograms(tmp_path):
    path = write(tmp_path / "a.mzMLb", [], [(500.0, [1.0, 2.0, 3.0], [5.0, 9.0, 4.0])])
    (trace,) = mzmlb.parse_mzmlb(path)
    assert trace.precursor_mz == 500
    np.testing.assert_array_equal([trace.rt, trace.intensity], [[1, 2, 3], [5, 9, 4]])


@pytest.mark.parametrize(
    ("dataset", "replacement", "message"),
    [
        ("mzML", None, "this HDF5 file is not mzMLb"),
        ("mzML", np.frombuffer(b"<mzML><run>", "i1"), "XML is cut off"),
        (MZ, None, f"spectrum 'scan=0': the file has no array '{MZ}'"),
        (MZ, np.ones(20), "its values lie outside the array"),
        (MZ, np.full(999, b"text"), "does not hold numbers"),
    ],
)
def test_damaged_content_is_refused(tmp_path, saved, refusal, dataset, replacement, message):
    (tmp_path / "a").write_bytes(saved)
    with h5py.File(tmp_path / "a", "r+") as file:
        del file[dataset]
        if replacement is not None:
            file[dataset] = replacement
    assert message in refusal((tmp_path / "a").read_bytes())


def test_cut_off_packed_and_extracted_files_are_refused(tmp_path, saved, refusal):
    assert "cut off or damaged" in refusal(saved[:-500])
    assert "Unpack the file" in refusal(gzip.compress(saved))
    (tmp_path / "a").write_bytes(saved)
    with h5py.File(tmp_path / "a") as file:
        assert "lie in the mzMLb file" in refusal(file["mzML"][:].tobytes())


def test_a_missing_extra_is_named(saved, refusal, monkeypatch):
    monkeypatch.setattr(mzmlb, "find_spec", lambda name: None)
    assert re.search(r"pip install '\.\[mzmlb\]'", refusal(saved))
