import hashlib
import re
from importlib.resources import files

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from benchmarks.simulation.simulated import TINY, read_library, read_spectra, vocabulary
from diarena.api import read_library as our_library
from diarena.api import read_run
from diarena_benchmarks.simulation import Design, simulate


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    return simulate(Design(**TINY), tmp_path_factory.mktemp("tiny"))


def contents(folder, **changes):
    simulate(Design(**TINY | changes), folder)
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def windows(folder, **changes):
    run = simulate(Design(**TINY | changes), folder).runs[0]
    return [spectrum.window for spectrum in read_spectra(run)]


def test_the_mzml_obeys_its_schema_and_vocabulary(tiny):
    schema = etree.XMLSchema(file=str(files("psims") / "validation/xsd/mzML1.1.2_idx.xsd"))
    document = etree.parse(tiny.runs[0])
    schema.assertValid(document)
    for term in document.iter("{*}cvParam"):
        assert vocabulary()[term.get("accession")].name == term.get("name")


def test_the_index_and_the_checksum_are_right(tiny):
    data = tiny.runs[0].read_bytes()
    offsets = [int(offset) for offset in re.findall(rb">(\d+)</offset>", data)]
    assert offsets == [found.start() for found in re.finditer(b"<spectrum ", data)]
    assert int(re.search(rb"<indexListOffset>(\d+)", data)[1]) == data.index(b"<indexList ")
    checksum = re.search(rb"<fileChecksum>(\w+)", data)
    assert hashlib.sha1(data[: checksum.start(1)]).hexdigest() == checksum[1].decode()


def test_our_readers_take_the_files(tiny):
    run = read_run(tiny.runs[0])
    assert (run.name, run.spectra, len(run.windows)) == ("sample_1", 40, 4)
    assert len(our_library(tiny.library)) == 60


def test_the_same_design_gives_the_same_bytes_and_another_seed_does_not(tmp_path):
    first = contents(tmp_path / "a")
    assert sorted(first) == ["library.tsv", "proteins.fasta", "sample_1.mzML", "truth.tsv"]
    assert contents(tmp_path / "b") == first
    assert not set(contents(tmp_path / "c", seed=1).values()) & set(first.values())


def test_library_and_earlier_runs_outlast_a_change_of_instrument_or_replicates(tmp_path):
    first = contents(tmp_path / "a")
    assert contents(tmp_path / "b", windows=7, noise=0)["library.tsv"] == first["library.tsv"]
    assert contents(tmp_path / "c", replicates=2)["sample_1.mzML"] == first["sample_1.mzML"]


def test_fixed_and_overlapping_windows(tmp_path):
    assert windows(tmp_path, windows=2) == [None, (400, 650), (650, 900)] * 8
    overlapping = windows(tmp_path, windows=2, scheme="overlapping", ms1=False)
    assert overlapping == [(399.5, 650.5), (649.5, 900.5)] * 8


def test_staggered_windows_shift_by_half_in_every_other_cycle(tmp_path):
    two_cycles = [None, (400, 650), (650, 900), None, (275, 525), (525, 775), (775, 1025)]
    assert windows(tmp_path, windows=2, scheme="staggered") == two_cycles * 4


def test_variable_windows_even_out_the_precursors(tmp_path):
    design = Design(**TINY | {"precursors": 600, "interference": 0, "scheme": "variable"})
    experiment = simulate(design, tmp_path)
    low, high = np.array([spectrum.window for spectrum in read_spectra(experiment.runs[0])[1:5]]).T
    mz = read_library(experiment).PrecursorMz.unique()
    assert [*low, 900] == [400, *high]
    assert np.histogram(mz, [400, *high])[0].std() < np.histogram(mz, 4, (400, 900))[0].std() / 2


@settings(max_examples=10)
@given(
    st.builds(
        Design,
        seed=st.integers(0, 2**32),
        precursors=st.integers(1, 20),
        species=st.sampled_from([{"HUMAN": 1}, {"HUMAN": 1, "YEAST": 0.01, "ECOLI": 3}]),
        entrapment=st.sampled_from([0, 1]),
        absent=st.floats(0, 1),
        interference=st.sampled_from([0, 2]),
        shared=st.floats(0, 1),
        silac_ratio=st.sampled_from([None, 0.5]),
        minutes=st.just(0.1),
        fwhm_s=st.floats(0.1, 300),
        tailing=st.floats(0, 2),
        windows=st.integers(1, 4),
        scheme=st.sampled_from(["fixed", "variable", "overlapping", "staggered"]),
        ms1=st.booleans(),
        noise=st.sampled_from([0, 20]),
    )
)
def test_any_design_gives_sound_files(tmp_path_factory, design):
    experiment = simulate(design, tmp_path_factory.mktemp("any"))
    spectra = read_spectra(experiment.runs[0])
    assert (np.diff([spectrum.time for spectrum in spectra]) > 0).all()
    for spectrum in spectra:
        assert (np.diff(spectrum.mz) > 0).all()
        assert (spectrum.intensity > 0).all()
    truth = experiment.truth
    labels = 2 if design.silac_ratio else 1
    assert len(truth) == design.precursors * (1 + design.entrapment) * labels
    assert truth.notna().all(axis=None)
    assert sorted(set(read_library(experiment).TransitionGroupId)) == sorted(truth["Precursor.Id"])
