import shutil
import subprocess
import sys
import threading
import time

import psutil
import pytest

import diarena
from builders import WITHOUT_NETWORKS
from diarena.store.folder import locked

QUICK = {"recipe": "diann", "overrides": WITHOUT_NETWORKS}


@pytest.fixture(scope="module")
def experiment(simulated):
    return simulated(replicates=3)


@pytest.fixture(scope="module")
def plain_report(experiment, tmp_path_factory):
    out = tmp_path_factory.mktemp("plain")
    diarena.search(experiment.runs, library=experiment.library, out=out, **QUICK)
    return (out / "report.tsv").read_bytes()


def reads(out):
    return (out / "log.txt").read_text(encoding="utf-8").count("INFO Reading ")


def wait_for_a_run_result(out):
    deadline = time.monotonic() + 600
    while not list(out.glob("runs/*.parquet")) and time.monotonic() < deadline:
        time.sleep(0.02)


def test_only_what_is_missing_or_outdated_is_searched(experiment, plain_report, tmp_path):
    shared = {"library": experiment.library, "out": tmp_path}
    diarena.search(experiment.runs[:2], **shared, **QUICK)
    diarena.search(experiment.runs, **shared, **QUICK)
    assert (reads(tmp_path), (tmp_path / "report.tsv").read_bytes()) == (1, plain_report)
    result = diarena.search(experiment.runs, qvalue=0.2, **shared, **QUICK)
    assert reads(tmp_path) == 0
    result.run_files[0].write_bytes(b"damaged")
    diarena.search(experiment.runs, **shared, **QUICK)
    assert (reads(tmp_path), (tmp_path / "report.tsv").read_bytes()) == (1, plain_report)
    diarena.search(experiment.runs, seed=1, **shared, **QUICK)
    assert reads(tmp_path) == len(list(tmp_path.glob("runs/*.parquet"))) == 3
    assert len(list(tmp_path.glob("libraries/*"))) == 1


def test_a_changed_run_under_the_same_name_is_searched_again(experiment, tmp_path):
    reports = []
    for source in experiment.runs[:2]:
        run = shutil.copy(source, tmp_path / "run.mzML")
        reports.append(
            diarena.search(run, library=experiment.library, out=tmp_path / "out", **QUICK).report
        )
    assert not reports[0].equals(reports[1])


def test_a_killed_search_goes_on_where_it_was(experiment, plain_report, tmp_path):
    flags = [
        "--library",
        experiment.library,
        "--out",
        tmp_path,
        "--recipe=diann",
        "--set=classification.networks=0",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "diarena", "search", *experiment.runs, *flags]
    ) as process:
        wait_for_a_run_result(tmp_path)
        process.kill()
    diarena.search(experiment.runs, library=experiment.library, out=tmp_path, **QUICK)
    assert reads(tmp_path) < 3
    assert (tmp_path / "report.tsv").read_bytes() == plain_report


def test_two_jobs_cannot_share_a_folder(experiment, tmp_path):
    with locked(tmp_path), pytest.raises(diarena.InputError, match="another job"):
        diarena.search(experiment.runs, library=experiment.library, out=tmp_path, **QUICK)


@pytest.mark.slow
def test_a_cluster_gives_the_same_report_even_if_a_worker_is_killed(
    experiment, plain_report, tmp_path
):
    pytest.importorskip("distributed")
    before, killed = set(psutil.Process().children()), []

    def kill_a_worker():
        wait_for_a_run_result(tmp_path)
        workers = [
            child
            for child in set(psutil.Process().children()) - before
            if "spawn_main" in " ".join(child.cmdline())
        ]
        workers[0].kill()
        killed.append(workers[0])

    killer = threading.Thread(target=kill_a_worker, daemon=True)
    killer.start()
    diarena.search(
        experiment.runs, library=experiment.library, out=tmp_path, cluster="local:2", **QUICK
    )
    killer.join()
    assert killed
    assert (tmp_path / "report.tsv").read_bytes() == plain_report
