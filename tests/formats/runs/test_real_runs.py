"""Public files against pyteomics, and vendor files against their mzML twins."""

import numpy as np
import pytest

from diarena.errors import InputError
from diarena.formats.files import opened
from diarena.formats.runs.bruker import parse_bruker
from diarena.formats.runs.centroiding import centroid
from diarena.formats.runs.mzml import parse_mzml
from diarena.formats.runs.mzxml import parse_mzxml
from diarena.formats.runs.spectrum import Spectrum
from diarena.formats.runs.thermo import parse_thermo
from diarena.run.inputs import check_run, read_run

OUTCOMES = {  # the number of windows, or the cause of the refusal
    "formats/MzMLFile_6_uncompressed.mzML.bz2": "no MS2",
    "formats/diaPASEF.mzML.gz": 8,
    "formats/diameter_test.mzXML": 40,
    "formats/example.mzML.gz": "no MS2",
    "formats/openswath_synthetic/OpenSwathWorkflow_22_input.mzML": 2,
    "formats/openswath_synthetic/OpenSwathWorkflow_23_input.mzML": 1,
    "formats/pyteomics_test.mzXML": "DDA",
    "formats/sample_tiny_hela.mzML": "DDA",
    "formats/small.mzML.gz": "DDA",
    "formats/testfile.small.mzXML": "no MS2",
    "formats/three_test_scans.mzML": "DDA",
    "runs/HeLa_16mzst.mzML": 76,
    "runs/yeast_swath_rep1.mzML": 2,
}


@pytest.fixture(scope="module")
def pyteomics():
    """Its records of one kind from a file, with the vocabulary that psims ships."""
    from psims.controlled_vocabulary.controlled_vocabulary import load_psims, obo_cache
    from pyteomics import mzml, mzxml

    obo_cache.use_remote = False
    vocabulary = load_psims()

    def records(path, kind="spectrum"):
        with opened(path) as stream:
            if path.suffix == ".mzXML":
                return list(mzxml.MzXML(stream, use_index=False))
            return list(mzml.MzML(stream, use_index=False, cv=vocabulary).iterfind(kind))

    return records


@pytest.fixture
def thermo_files(shared_data):
    pytest.importorskip("opentfraw", reason="needs the extra `vendor`")
    return shared_data / "formats/vendor"


def spectra_of(path):
    items = parse_mzxml(path) if path.suffix == ".mzXML" else parse_mzml(path)
    return [item for item in items if isinstance(item, Spectrum)]


@pytest.mark.parametrize("name", OUTCOMES)
def test_peaks_equal_those_of_pyteomics(shared_data, pyteomics, name):
    for ours, theirs in zip(
        spectra_of(shared_data / name), pyteomics(shared_data / name), strict=True
    ):
        assert ours.level == theirs.get("ms level", theirs.get("msLevel"))
        np.testing.assert_array_equal(ours.mz, theirs.get("m/z array", []))
        np.testing.assert_array_equal(ours.intensity, theirs.get("intensity array", []))


@pytest.mark.parametrize(("name", "outcome"), OUTCOMES.items())
def test_dia_is_read_and_the_rest_refused_with_its_cause(shared_data, name, outcome):
    if isinstance(outcome, int):
        assert len(read_run(shared_data / name).windows) == outcome
    else:
        with pytest.raises(InputError, match=outcome):
            read_run(shared_data / name)


def test_chromatograms_equal_those_of_pyteomics(shared_data, pyteomics):
    path = shared_data / "chromatograms/openms/Spyogenes.chrom.mzML"
    run, theirs = read_run(path), pyteomics(path, "chromatogram")
    for ours, name in ((run.rt * 60, "time array"), (run.intensity, "intensity array")):
        np.testing.assert_allclose(ours, np.concatenate([trace[name] for trace in theirs]))


def test_the_accession_names_the_codec(shared_data, pyteomics, tmp_path):
    """The file calls its pic array "linear"; pyteomics goes by names, so it gets a mended copy."""
    path = shared_data / "formats/mini_numpress.chrom.mzML"
    wrong = b'1002313" name="MS-Numpress linear prediction'
    mended = path.read_bytes().replace(wrong, b'1002313" name="MS-Numpress positive integer')
    (tmp_path / "mended.mzML").write_bytes(mended)
    run, (theirs,) = read_run(path), pyteomics(tmp_path / "mended.mzML", "chromatogram")
    np.testing.assert_allclose(run.rt * 60, theirs["time array"])
    np.testing.assert_array_equal(run.intensity, theirs["intensity array"])


def test_sqmass_equals_its_mzml_twin(shared_data):
    paths = sorted(shared_data.glob("chromatograms/*/*.sqMass"))
    assert paths
    for path in paths:
        ours, twin = vars(read_run(path)), vars(read_run(path.with_suffix(".mzML")))
        assert ours.pop("name") == twin["name"]
        for name, array in ours.items():
            lossy = 2e-4 if name == "intensity" else 0  # slof keeps log(1 + x) in 16 bits
            np.testing.assert_allclose(array, twin[name], rtol=1e-6 + lossy, atol=lossy)


def test_bruker_equals_its_mzml_twin(shared_data):
    twins = spectra_of(shared_data / "formats/diaPASEF.mzML.gz")
    for ours, twin in zip(
        parse_bruker(shared_data / "formats/vendor/diaPASEF.d"), twins, strict=True
    ):
        assert (ours.level, ours.isolations) == (twin.level, twin.isolations)
        assert ours.rt == pytest.approx(twin.rt)
        a, b = (np.lexsort([s.intensity, s.mz]) for s in (ours, twin))
        np.testing.assert_allclose(ours.mz[a], twin.mz[b], rtol=1e-9)
        np.testing.assert_array_equal(ours.intensity[a], twin.intensity[b])
        np.testing.assert_allclose(np.sort(ours.mobility), np.sort(twin.mobility), atol=1e-9)
        np.testing.assert_allclose(ours.mobility_range, twin.mobility_range, atol=1e-9)


def test_bruker_and_its_twin_give_the_same_centroids_and_keep_all_signal(shared_data):
    folder = shared_data / "formats/vendor/diaPASEF.d"
    ours, twin = (
        read_run(path, mobility=True) for path in (folder, shared_data / "formats/diaPASEF.mzML.gz")
    )
    for one, other in zip((ours.ms1, *ours.windows), (twin.ms1, *twin.windows), strict=True):
        for name in ("mz", "intensity", "mobility", "mobility_range"):
            np.testing.assert_allclose(getattr(one, name), getattr(other, name), rtol=1e-6)
    assert ours.ms1.intensity.sum(dtype=float) == next(parse_bruker(folder)).intensity.sum()


def test_thermo_equals_its_mzml_twin(thermo_files):
    twins = spectra_of(thermo_files.parent / "small.mzML.gz")
    for ours, twin in zip(parse_thermo(thermo_files / "small.RAW"), twins, strict=True):
        assert (ours.level, ours.rt) == (twin.level, pytest.approx(twin.rt))
        if not twin.profile:
            np.testing.assert_allclose([ours.mz, ours.intensity], [twin.mz, twin.intensity], 1e-6)


def test_our_centroids_are_near_the_instruments(thermo_files):
    instrument = next(parse_thermo(thermo_files / "small.RAW"))
    profile = spectra_of(thermo_files.parent / "small.mzML.gz")[0]
    ours, _ = centroid(profile.mz, profile.intensity)
    tallest = instrument.mz[np.argsort(instrument.intensity)[-200:]]
    ppm = abs(ours[:, None] / tallest - 1).min(axis=0) * 1e6
    # The instrument also lists ripples on the flanks of tall peaks, and peaks without a profile.
    assert np.mean(ppm < 1) > 0.8


def test_thermo_dia_is_read_and_dda_refused(thermo_files):
    run = read_run(thermo_files / "Exploris_DIA_16mzst.raw")
    assert run.spectra == 117
    assert {round(window.high - window.low, 3) for window in run.windows} == {16}
    with pytest.raises(InputError, match="DDA"):
        read_run(thermo_files / "small.RAW")


def test_a_thermo_file_that_the_library_misreads_is_refused_by_the_check(thermo_files):
    with pytest.raises(InputError, match=r"misreads the scan headers.*msconvert"):
        check_run(thermo_files / "Stellar_DIA_4mz.raw")
