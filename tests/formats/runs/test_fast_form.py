from dataclasses import replace

import numpy as np
import pytest

from diarena.cli.convert import convert as convert_command
from diarena.errors import InputError
from diarena.formats import array_store
from diarena.formats.runs import fast_form
from diarena.run.inputs import read_run
from diarena.workflows.convert import convert
from formats.runs.run_files import Scan, assert_holds, cv, dia, mzml

SCANS = [*dia(), Scan(window=(900, 10, 10), mz=[], intensity=[])]


@pytest.fixture
def source(tmp_path):
    (path := tmp_path / "样品 1.5µg.mzML").write_text(mzml(SCANS))
    return path


@pytest.fixture
def stored(source):
    convert(source, source.parent / "out")
    return source.parent / "out" / "样品 1.5µg.diarena"


def test_a_converted_run_is_the_same_run(stored):
    run = read_run(stored)
    assert run.name == "样品 1.5µg"
    assert_holds(run, SCANS)


def test_arrays_are_writable_but_the_file_stays(stored):
    read_run(stored).windows[0].intensity[:] = 1
    assert_holds(read_run(stored), SCANS)


def test_chromatograms_are_stored_too(tmp_path, read):
    run = read(mzml(traces=[(500, 0, [2, 3], [1, 2]), (500, 600, [1], [3])]))
    fast_form.write_run(tmp_path / "sample.bin.diarena", run)
    np.testing.assert_equal(vars(read_run(tmp_path / "sample.bin.diarena")), vars(run))


def test_the_command_takes_options_and_its_warnings_recur(source, capsys, caplog):
    scans = [
        replace(s, terms=cv("MS:1001581", v) + cv("MS:1000128")) for v in (-4, -6) for s in dia()
    ]
    source.write_text(mzml(scans))
    convert_command([source], source.parent, sets=["input.faims_voltage=-6"])
    assert "16 spectra in 3 windows" in capsys.readouterr().out
    caplog.clear()
    assert read_run(source.with_suffix(".diarena")).spectra == 16
    assert "were centroided" in caplog.text


def test_all_inputs_are_checked_before_any_is_converted(source, tmp_path):
    (cut := tmp_path / "龘.mzML").write_text(mzml(SCANS)[:-40])
    with pytest.raises(InputError, match="cut off"):
        convert([source, cut], tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_wrong_calls(source, stored):
    with pytest.raises(InputError, match="same run name"):
        convert([source, stored], source.parent)
    with pytest.raises(InputError, match="one of the inputs"):
        convert(stored, stored.parent)
    with pytest.raises(InputError, match=r"only input\.OPTION"):
        convert(source, stored.parent, overrides=["fdr=diann"])


def test_any_flipped_bit_is_refused_or_lies_in_padding(stored, read):
    whole, refused = stored.read_bytes(), 0
    for position in range(0, len(whole), 37):
        changed = bytearray(whole)
        changed[position] ^= 4
        try:
            assert_holds(read(changed), SCANS)
        except InputError:
            refused += 1
    assert refused > len(whole) / 37 / 2


@pytest.mark.parametrize("kept", [20, 100, -1])
def test_cut_off(stored, refusal, kept):
    assert "cut off" in refusal(stored.read_bytes()[:kept])


def test_a_newer_version_is_refused_by_number(stored, refusal, monkeypatch):
    monkeypatch.setattr(fast_form, "VERSION", 1)
    assert "format version 2" in refusal(stored.read_bytes())


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("0.spectrum", lambda a: a + 1),
        ("0.spectrum", lambda a: a - 1),
        ("0.spectrum", lambda a: a[::-1]),
        ("0.bin_start", lambda a: a * 2),
        ("0.bin_start", lambda a: a[:0]),
        ("0.mz", lambda a: a * 2),
        ("0.mz", lambda a: a.astype(np.float64)),
        ("0.intensity", lambda a: a[1:]),
        ("ms1.rt", lambda a: -a),
    ],
)
def test_a_broken_index_is_refused_although_its_checksums_hold(stored, refusal, name, change):
    meta, arrays = array_store.read_arrays(stored, "run", fast_form.VERSION)
    forged = stored.with_name("forged")
    arrays[name] = change(arrays[name])
    array_store.write_arrays(forged, "run", fast_form.VERSION, meta, arrays)
    assert "damaged" in refusal(forged.read_bytes())


def test_the_array_store_keeps_types_and_shapes_and_takes_no_objects(tmp_path):
    arrays = {
        "a": np.arange(6.0).reshape(2, 3).T,
        "b": np.array([True]),
        "c": np.empty((0, 2), "i2"),
    }
    array_store.write_arrays(tmp_path / "store", "test", 1, {"k": ["µ"]}, arrays)
    meta, found = array_store.read_arrays(tmp_path / "store", "test", 1)
    assert meta == {"k": ["µ"]}
    for name, array in arrays.items():
        np.testing.assert_array_equal(found[name], array, strict=True)
    with pytest.raises(TypeError):
        array_store.write_arrays(tmp_path / "other", "test", 1, None, {"a": np.array([None])})
