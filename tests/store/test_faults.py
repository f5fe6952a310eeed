"""Damaged files, and faults of the machine."""

import errno
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path, PurePosixPath, PureWindowsPath

import numpy as np
import pytest
import typer

import diarena
from builders import WITHOUT_NETWORKS
from diarena import InputError, api
from diarena.cli.main import build_app, main
from diarena.formats import array_store
from diarena.formats.file_names import fitted
from diarena.formats.parquet_checksums import fails_checksum
from diarena.formats.partials import partial_for
from diarena.formats.sqlite import read_only_uri
from diarena.run.run_result import RunResult
from diarena_benchmarks import entrap
from diarena_benchmarks.running.cells import Cell
from diarena_benchmarks.storage import read_record, write_record

STORED = Path(__file__).parents[1] / "stored"
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs Linux's files")


def flip(path, place):
    content = bytearray(path.read_bytes())
    content[place] ^= 1
    path.write_bytes(content)


def test_a_flipped_bit_anywhere_in_a_stored_run_is_seen(tmp_path):
    whole = STORED / "v2/run.parquet"
    assert RunResult.load(whole).peaks.num_rows == 3
    for place in np.linspace(0, whole.stat().st_size - 1, 24, dtype=int):
        flip(path := shutil.copy(whole, tmp_path / f"{place}.parquet"), place)
        with pytest.raises(InputError, match="damaged"):
            RunResult.load(path)
    assert not fails_checksum(next(STORED.glob("v1/result/runs/*.parquet")))


@on_linux
def test_runs_with_odd_names_are_searched_and_damaged_ones_searched_again(tmp_path, caplog):
    names = [os.fsdecode(b"caf\xe9"), "n" * 240]
    runs = [shutil.copy(STORED / "v1/run.diarena", tmp_path / f"{n}.diarena") for n in names]
    given = {"library": STORED / "v1/library.diarena", "out": tmp_path / "out", "threads": 1}
    first = diarena.search(runs, recipe="diann", overrides=WITHOUT_NETWORKS, **given)
    assert first.report["Run"].unique().tolist() == ["café", "n" * 240]
    flip(first.run_files[1], 100)
    caplog.clear()
    again = diarena.search(runs, recipe="diann", overrides=WITHOUT_NETWORKS, **given)
    assert again.report.equals(first.report)
    assert caplog.text.count("is reused") == 2  # the library, and the other run
    assert "damaged, so it is searched again" in caplog.text
    assert not (tmp_path / "out/replaced").exists()


@on_linux
def test_a_parquet_report_with_a_latin_1_name_is_combined(tmp_path):
    report = tmp_path / os.fsdecode(b"caf\xe9.parquet")
    shutil.copy(STORED / "v1/result/report.parquet", report)
    both = diarena.combine([STORED / "v1/result", report], out=tmp_path / "both", threads=1)
    assert "café" in both.provenance["consensus"]["engines"]


def test_too_long_a_name_is_refused_before_the_work(tmp_path):
    with pytest.raises(InputError, match="too long"):
        entrap(STORED / "v1/library.diarena", tmp_path / f"{'n' * 240}.tsv")
    assert not [*tmp_path.iterdir()]


def test_long_names_stay_distinct():
    names = {fitted("é" * 125 + end, ".parquet") for end in "ab"}
    assert [len(name.encode()) <= 255 for name in names] == [True, True]


def test_a_damaged_array_store_is_not_whole(tmp_path):
    array_store.write_arrays(path := tmp_path / "a", "screen", 1, {}, {"ranked": np.arange(8)})
    assert array_store.is_whole(path, "screen", 1)
    flip(path, -1)
    assert not array_store.is_whole(path, "screen", 1)


def test_a_damaged_cell_counts_as_not_done(tmp_path):
    cell, calls = Cell(tmp_path, "", 1, timed=False), tmp_path / "calls.parquet"
    calls.write_bytes(b"calls")
    write_record(record := tmp_path / "cell.json", {"cost": 22}, [calls])
    assert cell.record["cost"] == 22
    flip(calls, 0)
    assert cell.record is None
    flip(calls, 0)
    record.write_text(record.read_text().replace("22", "23", 1))
    assert read_record(record) is None


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_kernel_is_compiled_again(suffix, tmp_path):
    source = tmp_path / "one.py"
    source.write_text("from diarena import api\n@api.kernel\ndef f(x):\n    return x + 1\n")

    def is_cached():
        f = runpy.run_path(str(source), run_name=__name__)["f"]
        assert f(1) == 2
        return bool(f.stats.cache_hits), Path(f.stats.cache_path)

    (file,) = is_cached()[1].glob(f"one.*.{suffix}")
    flip(file, file.stat().st_size // 2)
    assert [is_cached()[0], is_cached()[0]] == [False, True]


def test_partial_files_go_unless_their_writer_lives(tmp_path):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    live, mine = partial_for(tmp_path / "a"), tmp_path / "mine.partial"
    dead = live.with_name(live.name.replace(f"-{os.getpid()}-", f"-{ended.pid}-"))
    for file in (live, mine, dead, tmp_path / ".0123456789ab.partial"):
        file.touch()
    with api.atomic(tmp_path / "a"):
        pass
    assert {*tmp_path.iterdir()} == {live, mine, tmp_path / "a"}


def test_a_failed_write_names_the_file_and_leaves_the_old_one(tmp_path):
    (path := tmp_path / "a.tsv").write_text("old")
    with pytest.raises(InputError, match=r"a\.tsv: .*No space.*Make room"), api.atomic(path):
        raise OSError(errno.ENOSPC, "")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda: np.empty(1 << 60, np.uint8), "The memory is full"),
        (lambda: Path("n" * 300).touch(), "Choose a shorter name"),
        (lambda: "caf\udce9.tsv".encode(), "not in UTF-8"),
    ],
)
def test_a_fault_of_the_machine_is_one_message(fault, words, monkeypatch, capsys):
    monkeypatch.setattr("diarena.cli.main.build_app", fault)
    with pytest.raises(SystemExit, match="1"):
        main([])
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


@on_linux
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_works(code, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr("fcntl.flock", refuse)
    with api.locked(tmp_path / "out"):
        (tmp_path / "out/a").write_text("written")
    assert (tmp_path / "out/a").read_text() == "written"


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\host\share\a b.osw"), "file:////host/share/a%20b.osw"),
        (PureWindowsPath(r"C:\a.osw"), "file:///C:/a.osw"),
        (PurePosixPath("/data/a?.osw"), "file:///data/a%3F.osw"),
    ],
)
def test_sqlite_is_given_no_host(path, uri):
    assert read_only_uri(path) == f"{uri}?mode=ro&immutable=1"


def test_every_command_that_computes_takes_threads():
    commands = typer.main.get_command(build_app()).commands
    names = ("search", "combine", "quantify", "rescore", "convert", "benchmark", "demo")
    computing = [*map(commands.get, names), *commands["library"].commands.values()]
    assert [c.name for c in computing if ["--threads"] not in [p.opts for p in c.params]] == []
