"""`diarena data fetch`, against a server on this machine."""

import gzip
import hashlib
import io
import random
import re
import shutil
import socket
import tarfile
import zipfile

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from benchmarks.archive import serving
from benchmarks.harness import values, write_report, write_suite
from diarena import api
from diarena.cli.main import main
from diarena_benchmarks import benchmark
from diarena_benchmarks.public import cache, downloading, pride
from diarena_benchmarks.public.addresses import Address
from diarena_benchmarks.public.fetching import fetch
from diarena_benchmarks.suite.reading import read_suite

RUN = random.Random(0).randbytes(300_000)
SUM = "#sha256=" + hashlib.sha256(RUN).hexdigest()
OTHER = bytes(reversed(RUN))
ATTEMPTS = 5

pytestmark = pytest.mark.usefixtures("without_figures")


@pytest.fixture(scope="module")
def server():
    with serving() as archive:
        yield archive


@pytest.fixture(autouse=True)
def archive(server, tmp_path, monkeypatch):
    monkeypatch.setenv("DIARENA_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(downloading, "PAUSES_S", (0,) * (ATTEMPTS - 1))
    server.reset()
    server.files["run.raw"] = RUN
    return server


@pytest.fixture
def suite(archive, tmp_path):
    """Writes one whose runs have these addresses on the server."""
    write_report(tmp_path / "report.tsv", {"PEPTIDEK": "P1"})

    def written(*runs):
        data = {"runs": [run if "://" in run else f"{archive.url}/{run}" for run in runs]}
        return str(write_suite(tmp_path, {"data": data}, {"theirs": {"report": "report.tsv"}}))

    return written


def contents(suite):
    return [path.read_bytes() for path in read_suite(suite).datasets["data"].runs]


def assert_not_fetched(suite):
    with pytest.raises(
        api.InputError, match=r"line \d+: .* is not in the cache.*diarena data fetch"
    ):
        read_suite(suite)


def test_a_benchmark_uses_what_was_fetched_and_never_downloads(archive, tmp_path, capsys):
    report = write_report(tmp_path / "made.tsv", {"PEPTIDEK": "P1", "ELVISK": "P2"}).read_bytes()
    archive.files["a report.tsv.gz"] = packed = gzip.compress(report)
    address = f"{archive.url}/a%20report.tsv.gz#md5={hashlib.md5(packed).hexdigest().upper()}"
    path = str(write_suite(tmp_path, {"data": {}}, {"theirs": {"report": address}}))
    with pytest.raises(api.InputError, match="diarena data fetch"):
        benchmark(path, out=tmp_path / "out")
    assert not archive.asked
    for _ in range(2):
        with pytest.raises(SystemExit, match="0"):
            main(["data", "fetch", path])
    assert "a report.tsv.gz" in capsys.readouterr().out
    assert values(benchmark(path, out=tmp_path / "out"), "theirs")["precursors"] == 2
    assert len(archive.asked) == 1


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    faults=st.lists(st.integers(0, len(RUN)) | st.sampled_from(["page", "503", "429"]), max_size=7),
    abilities=st.tuples(st.booleans(), st.booleans(), st.booleans()),
    is_summed=st.booleans(),
)
def test_any_faults_end_in_the_right_file_or_in_none(archive, suite, faults, abilities, is_summed):
    shutil.rmtree(api.cache_folder(), ignore_errors=True)
    archive.faults = [*faults]
    archive.ranges, archive.tags, archive.lengths = abilities
    path = suite("run.raw" + SUM * (is_summed or not archive.lengths))
    try:
        fetch(path)
    except api.InputError:
        assert len(faults) >= ATTEMPTS or not archive.lengths
        assert_not_fetched(path)
        archive.faults = []
        fetch(path)
    assert contents(path) == [RUN]


def test_a_cut_download_goes_on_where_it_stopped_however_often(archive, suite):
    archive.faults = [30_000] * 8
    fetch(path := suite("run.raw"))
    assert contents(path) == [RUN]
    assert [asked for _, asked in archive.asked[1:]] == [
        f"bytes={n * 30_000}-" for n in range(1, 9)
    ]


def test_a_later_fetch_goes_on_too(archive, suite):
    archive.faults = [200_000, *["page"] * ATTEMPTS]
    with pytest.raises(api.InputError, match=r"a web page.* 200,000 bytes that arrived are kept"):
        fetch(path := suite("run.raw" + SUM))
    archive.faults = []
    fetch(path)
    assert contents(path) == [RUN]
    assert archive.asked[-1] == ("run.raw", "bytes=200000-")


@pytest.mark.parametrize(("tags", "checksum"), [(True, ""), (False, ""), (False, SUM)])
def test_parts_of_two_versions_are_not_joined(archive, suite, tags, checksum):
    archive.files["run.raw"], archive.tags, archive.faults = OTHER, tags, [200_000, "404"]
    with pytest.raises(api.InputError, match="404"):
        fetch(path := suite("run.raw" + checksum))
    archive.files["run.raw"] = RUN
    fetch(path)
    assert contents(path) == [RUN]


@pytest.mark.parametrize(
    ("content", "faults", "checksum", "message"),
    [
        (RUN, ["page"] * ATTEMPTS, "", "a web page in place of the file"),
        (RUN, ["503"] * ATTEMPTS, "", "answers 503 .* fetch again later"),
        (RUN, ["403"], "", "answers 403 Forbidden. Check the address"),
        (OTHER, [], SUM, f"the checksum {hashlib.sha256(OTHER).hexdigest()} instead of {SUM[8:]}"),
        (b"", [], "", "an empty file"),
    ],
    ids=range(5),
)
def test_a_bad_answer_is_told_and_the_other_files_are_fetched(
    archive, suite, content, faults, checksum, message
):
    archive.files["bad.raw"], archive.faults = content, [*faults]
    with pytest.raises(api.InputError, match=rf"suite.yaml, line \d+: .*bad.raw: .*{message}"):
        fetch(path := suite("bad.raw" + checksum, "run.raw"))
    assert_not_fetched(path)
    assert contents(suite("run.raw")) == [RUN]


def test_a_server_that_is_down_is_told(suite):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(api.InputError, match="the server cannot be reached"):
            fetch(suite(f"http://127.0.0.1:{silent.getsockname()[1]}/run.raw"))


@pytest.mark.parametrize(("lengths", "told"), [(True, "only its size"), (False, "may be cut off")])
def test_a_file_without_a_checksum_gets_a_warning_with_one(archive, suite, caplog, lengths, told):
    archive.lengths = lengths
    fetch(suite("run.raw"))
    assert told in caplog.text
    assert SUM in caplog.text
    assert contents(suite(f"run.raw#sha1={hashlib.sha1(RUN).hexdigest()}")) == [RUN]
    assert_not_fetched(suite(f"run.raw#sha1={hashlib.sha1(OTHER).hexdigest()}"))


def test_a_file_that_was_damaged_in_the_cache_is_refused_and_fetched_again(suite):
    (file,) = fetch(path := suite("run.raw" + SUM))
    file.write_bytes(OTHER)
    assert_not_fetched(path)
    fetch(path)
    assert contents(path) == [RUN]


def test_a_wrong_checksum_does_not_cost_the_file_of_another_suite(suite):
    fetch(suite("run.raw" + SUM))
    with pytest.raises(api.InputError, match="instead of 0000"):
        fetch(suite("run.raw#md5=" + "0" * 32))
    assert contents(suite("run.raw" + SUM)) == [RUN]


def test_two_jobs_do_not_write_one_file(archive, suite):
    lock = cache.beside(Address(f"{archive.url}/run.raw"), "lock")
    lock.parent.mkdir(parents=True)
    with FileLock(lock), pytest.raises(api.InputError, match="another job is fetching run"):
        fetch(suite("run.raw"))


def test_a_file_that_the_disk_cannot_hold_is_refused_at_once(suite, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(api.InputError, match="Make room, or set DIARENA_CACHE"):
        fetch(suite("run.raw"))


def packed(kind, members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") if kind == "zip" else tarfile.open(None, "w:gz", file) as made:
        for name, content in members.items():
            if kind == "zip":
                made.writestr(name, content)
            else:
                (info := tarfile.TarInfo(name)).size = len(content)
                made.addfile(info, io.BytesIO(content))
    return file.getvalue()


@pytest.mark.parametrize("kind", ["zip", "tar.gz"])
def test_members_are_found_at_any_depth_of_an_archive(archive, suite, kind):
    members = {"all/b.raw": b"b", "all/a.raw": b"a", "all/._a.raw": b"macOS", "x.d/a.tdf": b"t"}
    archive.files[f"all.{kind}"] = packed(kind, members)
    *_, folder = fetch(suite(f"all.{kind}#member=*.raw", f"all.{kind}#member=*.d"))
    assert (folder / "a.tdf").read_bytes() == b"t"
    assert contents(suite(f"all.{kind}#member=*.raw")) == [b"a", b"b"]
    with pytest.raises(api.InputError, match=r"nothing in all.* is named '\*.mzML'. It holds all"):
        fetch(suite(f"all.{kind}#member=*.mzML"))
    assert len(archive.asked) == 1


@pytest.mark.parametrize("kind", ["zip", "tar.gz"])
def test_an_archive_that_was_cut_unnoticed_is_told_and_fetched_again(archive, suite, kind):
    archive.files[f"all.{kind}"] = packed(kind, {"a.raw": b"a", "b.raw": RUN})
    archive.lengths, archive.faults = False, [100_000]
    with pytest.raises(api.InputError, match="no whole zip or tar archive"):
        fetch(path := suite(f"all.{kind}#member=*.raw"))
    assert_not_fetched(path)
    fetch(path)
    assert contents(path) == [b"a", RUN]


def test_pride_gives_the_checksums_and_a_wiff_file_brings_its_scans(
    archive, suite, monkeypatch, caplog
):
    monkeypatch.setattr(pride, "FILES", f"{archive.url}/files")
    monkeypatch.setattr(pride, "API", f"{archive.url}/api")
    run, listing = "files/2016/09/PXD000001/a.wiff", "api/files/checksum/PXD000001"
    rows = [("File-Name", "File-MD5Checksum", "File-Size"), ("x.txt", "", "")]
    rows += [(name, hashlib.md5(RUN).hexdigest(), "300000") for name in ("a.wiff", "a.wiff.scan")]
    archive.files |= {run: RUN, f"{run}.scan": OTHER}
    archive.files[listing] = "".join("\t".join(row) + "\r\n" for row in rows).encode()
    with pytest.raises(api.InputError, match=r"a\.wiff\.scan: it has the checksum"):
        fetch(path := suite(run))
    assert_not_fetched(path)
    assert [name for name, _ in archive.asked].count(listing) == 1
    archive.files[f"{run}.scan"] = RUN
    (file,) = fetch(path)
    assert file.with_name("a.wiff.scan").read_bytes() == RUN
    assert "no checksum" not in caplog.text

    archive.files[run := run.replace("01/a.wiff", "02/b.raw")] = RUN
    assert fetch(suite(run))[0].read_bytes() == RUN
    assert "PRIDE gives no checksums of PXD000002" in caplog.text


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("run.raw#sha256=12ab", "64, 40 or 32 hexadecimal digits"),
        ("run.raw#checksum=12ab", "Write sha256="),
        ("folder/", "names no file"),
        ("folder/%2e%2e", "names no file"),
        ("ftp://127.0.0.1/run.raw", "Give the file's https address"),
    ],
)
def test_a_wrong_address_is_refused_before_any_download(archive, suite, address, message):
    with pytest.raises(api.InputError, match=rf"line \d+: .*{re.escape(message)}"):
        fetch(suite("run.raw", address))
    assert not archive.asked


def test_an_address_among_arguments_or_options_is_no_download(archive, tmp_path):
    address = f"{archive.url}/run.raw"
    methods = {"theirs": {"command": ["program", address]}}
    assert fetch(str(write_suite(tmp_path, {"data": {"set": {"a.b": address}}}, methods))) == []
