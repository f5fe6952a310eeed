"""The first release kept no checksums. What its own records list counts as ours, and unedited."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from diarena.formats.array_store import magic

_FAULTS = (OSError, ValueError, KeyError, TypeError, AttributeError)
_RESCORED = ("scored.tsv", "error_table.tsv", "summary.tsv", "rescore.json")
_SIMULATED = ("library.tsv", "proteins.fasta", "truth.tsv", "sample_1.mzML")


def job_of(provenance: dict[str, Any]) -> str:
    """The kind of job that wrote a result folder."""
    if "job" in provenance:
        return str(provenance["job"])
    if "consensus" in provenance and "threads" not in provenance:
        return "combine"
    return "search" if any(run["stamp"] for run in provenance["runs"].values()) else "quantify"


def files_of_first_release(folder: Path) -> Iterator[tuple[str, str]]:
    """The name of each file, and the kind of job that wrote it."""
    with suppress(*_FAULTS):
        record = _record(folder / "provenance.json")
        for name in (*record["files"], "provenance.json", "log.txt"):
            yield name, job_of(record)
    with suppress(*_FAULTS):
        for name in (*_record(folder / "benchmark.json")["files"], "benchmark.json"):
            yield name, "benchmark"
    with suppress(*_FAULTS):
        _record(folder / "rescore.json")
        yield from ((name, "rescore") for name in _RESCORED)
    with suppress(*_FAULTS):
        if folder.name == "simulated" and _record(folder.parent / "provenance.json"):
            yield from ((name, "demo") for name in _SIMULATED)
    for file in folder.glob("*.diarena"):
        with suppress(OSError), file.open("rb") as stream:
            if stream.read(len(magic("run"))) == magic("run"):
                yield file.name, "convert"


def _record(path: Path) -> dict[str, Any]:
    record = json.loads(path.read_bytes())
    if record["format_version"] != 1 or "job" in record:
        raise ValueError("it is not of the first release")
    return record
