"""The folder `repeat` of a result, and how a job that starts from it compares with the first."""

import platform
import re
from contextlib import suppress
from importlib.metadata import PackageNotFoundError, entry_points, requires, version
from pathlib import Path

import numpy as np
import pandas as pd

from diarena import api

from ..storage import Hashes
from ..suite.reading import RESOLVED_SUITE, Suite
from .resolving import Resolved

_FOLDER = Path(RESOLVED_SUITE).parent.name
_CHECKSUMS, _VERSIONS = "SHA256SUMS", "versions.txt"
_KEY = ["dataset", "method", "metric"]
_COSTS = ("seconds", "peak_memory_mb")


class Record:
    """Made before the work starts, so that it holds the files as they were read."""

    def __init__(self, suite: Suite, out: Path, hashes: Hashes) -> None:
        path = suite.entry.path.resolve()
        is_repeat = path.match(RESOLVED_SUITE) and path.with_name(_VERSIONS).exists()
        self._out, self._first = out, path.parents[1] if is_repeat else None
        if path == out.resolve() / RESOLVED_SUITE:
            raise api.InputError(
                f"{out}: a repeat in this folder would replace the result that it is to be "
                "compared with. Choose another --out."
            )
        resolved = Resolved(suite, out / _FOLDER)
        sums = [f"{hashes.file(path)}  {place}" for path, place in resolved.inputs.items()]
        programs = sorted({f"# {m.version}" for m in suite.methods.values() if m.version})
        versions = [*_versions(), *programs]
        self._files = resolved.files | {_CHECKSUMS: _text(sums), _VERSIONS: _text(versions)}
        if self._first:
            _warn_of_other_inputs(self._earlier(_CHECKSUMS), sums)
            _warn_of_other_versions(self._earlier(_VERSIONS), versions)

    def files(self, methods: str) -> dict[str, bytes]:
        """By their paths in the result."""
        own = self._files | {"methods.txt": _text([methods])}
        return {f"{_FOLDER}/{name}": content for name, content in own.items()}

    def _earlier(self, name: str) -> list[str]:
        path = self._first / _FOLDER / name if self._first else None
        return api.read_text(path).splitlines() if path and path.is_file() else []

    def compare(self) -> None:
        """Once results.tsv is written: tell a repeat whether it has the first's values."""
        if not self._first:
            return
        try:
            old, new = (_values(folder / "results.tsv") for folder in (self._first, self._out))
        except (OSError, ValueError, KeyError):
            api.log.warning("%s has no readable results.tsv to compare with.", self._first)
            return
        new = new.reindex(old.index)
        before, after = (pd.to_numeric(values, errors="coerce") for values in (old, new))
        differ = old.index[(old != new) & ~np.isclose(after, before, rtol=1e-6, atol=1e-9)]
        if differ.empty:
            api.log.info(
                "All %d results are as in %s, times and memory aside.", len(old), self._first
            )
            return
        dataset, method, metric = key = differ[0]
        api.log.warning(
            "%d of %d results differ from those in %s. One is %s of %s on %s: %s, and was %s.",
            *(len(differ), len(old), self._first, metric, method, dataset),
            *(new.fillna("missing")[key], old[key]),
        )


def _values(path: Path) -> pd.Series:
    rows = pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)
    rows = rows[~rows["metric"].str.startswith(_COSTS)].drop_duplicates(_KEY)
    return rows.set_index(_KEY)["value"]


def _text(lines: list[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def _versions() -> list[str]:
    """As constraints for pip. Two builds of one version are told apart by their code."""
    names = {entry.dist.name for entry in entry_points(group="diarena") if entry.dist}
    needed = [line for line in requires("diarena") or () if not re.search("extra == .dev.", line)]
    names |= {re.split(r"[^\w.-]", line)[0] for line in needed}
    lines = [
        f"# Python {platform.python_version()} on {platform.system()} {platform.machine()}",
        f"# Diarena's code {api.Recipe.load().stamp([])[:16]}",
    ]
    for name in sorted(names, key=str.casefold):
        with suppress(PackageNotFoundError):
            lines.append(f"{name}=={version(name)}")
    return lines


def _warn_of_other_inputs(before: list[str], now: list[str]) -> None:
    """A file may have moved, or have another name."""
    known, found = (
        [(line[:64], Path(line[66:]).name) for line in lines if line] for lines in (before, now)
    )
    for checksum, name in dict.fromkeys(found) if known else ():
        namesakes = [old for old, own in known if own == name] or [old for old, _ in known]
        # Namesakes are counted, since one may have been replaced by a copy of the other.
        if found.count((checksum, name)) > namesakes.count(checksum):
            api.log.warning(
                "%s is not the file that the first job read: its checksum differs. Get the "
                "original, or expect other results.",
                name,
            )


def _warn_of_other_versions(before: list[str], now: list[str]) -> None:
    if others := [line.removeprefix("# ") for line in before if line and line not in now]:
        api.log.warning(
            "The first job had other versions, so results may differ: %s. To get its packages, "
            "give pip its %s with -c.",
            *(", ".join(others), _VERSIONS),
        )
