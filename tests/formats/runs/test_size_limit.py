import tracemalloc

import numpy as np
import pytest

from diarena.formats.runs import mzml as mzml_reader
from diarena.formats.runs import size_limit
from diarena.memory import group_limits
from formats.runs.run_files import Scan, cv, mzml

ONES = np.ones(10_000)


@pytest.mark.parametrize(
    "content",
    [
        {"scans": [Scan(rt, mz=ONES, intensity=ONES) for rt in range(9)]},
        {"scans": [Scan(1, [(mz, 5, 5) for mz in range(400, 490, 10)], 2, ONES, ONES)]},
        {"scans": [Scan(mz=ONES, intensity=ONES, terms=cv("MS:1002815", 1))] * 9},
        {"traces": [(500, 600, ONES, ONES)] * 9},
    ],
    ids=["spectra", "multiplexed", "one frame", "chromatograms"],
)
def test_a_run_may_take_half_of_the_memory(read, refusal, monkeypatch, content):
    text = mzml(**content)  # 90,000 peaks: 1.08 MB
    monkeypatch.setattr(size_limit, "machine_memory", lambda: 2e6)
    assert "more than 0.001 GB, which is the limit" in refusal(text)
    monkeypatch.setattr(size_limit, "machine_memory", lambda: 1e7)
    assert read(text).name


def test_threads_do_not_unpack_far_beyond_the_limit(refusal, monkeypatch):
    text = mzml([Scan(mz=ONES, intensity=ONES)] * 400)  # 64 MB, and all in one batch
    monkeypatch.setattr(size_limit, "machine_memory", lambda: 1e6)
    monkeypatch.setattr(mzml_reader, "_AHEAD_VALUES", 50_000)
    refusal(text)  # loads the readers
    tracemalloc.start()
    try:
        assert "the limit" in refusal(text, threads=2)
        assert tracemalloc.get_traced_memory()[1] < 16e6
    finally:
        tracemalloc.stop()


def test_the_limits_of_a_job_and_its_parents_are_found(tmp_path):
    files = {"job/step/memory.max": "max\n", "job/memory.max": "4000\n"}
    for name, text in (files | {"memory/old/memory.limit_in_bytes": "900"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert group_limits("0::/job/step\n4:memory:/old\n3:cpu:/job", tmp_path) == [4000, 900]
