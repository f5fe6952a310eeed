"""What a search keeps of one run: unfiltered, decoys included."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq

from diarena.data.calibration import Calibration
from diarena.data.scores import Score
from diarena.errors import InputError
from diarena.formats.file_names import readable
from diarena.formats.files import atomic
from diarena.formats.parquet_checksums import PLACEHOLDER, fails_checksum, seal

FORMAT_VERSION = 2  # only a result with ion mobility needs it
SCORE_PREFIX = "score."
MOBILITY_COLUMNS = ("mobility", "library_mobility", "predicted_mobility")  # if the run has any
_KEY = b"diarena"


@dataclass(frozen=True, eq=False)
class RunResult:
    """One run of a result, from `Result.run`."""

    name: str
    peaks: pa.Table
    """One row per precursor with a peak, sorted by `precursor`, its row in the searched library."""
    calibration: Calibration | None
    scores: tuple[Score, ...]
    """The scorers' columns, which `peaks` holds as `score.NAME`."""
    facts: Mapping[str, Any]
    """How many `targets` and `decoys` were searched, and what the run is like."""
    warnings: tuple[str, ...] = ()
    stages: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    path: str = ""
    stamp: Mapping[str, str] = field(default_factory=dict)
    """Hashes of all that the result depends on."""

    def identified(self, q_value: float = 0.01) -> int:
        """Count the identified precursors.

        Parameters
        ----------
        q_value
            The highest q-value.

        Returns
        -------
        int
            How many targets are at or below it.
        """
        passed = self.peaks["q_value"].to_numpy() <= q_value
        return int((passed & ~self.peaks["decoy"].to_numpy()).sum())

    def with_path(self, path: Path) -> Self:
        """This result, as that of the run file `path`."""
        return replace(
            self, path=readable(str(path)), facts={**self.facts, "location": str(path.absolute())}
        )

    def save(self, path: Path) -> None:
        about = {
            "format_version": self.calibration.format_version if self.calibration else 1,
            "name": self.name,
            "calibration": self.calibration and self.calibration.model_dump(mode="json"),
            "scores": [asdict(score) for score in self.scores],
            **{key: getattr(self, key) for key in ("facts", "warnings", "stages", "path", "stamp")},
        }
        table = self.peaks.replace_schema_metadata({_KEY: json.dumps(about)})
        with atomic(path) as partial:
            with pq.ParquetWriter(
                partial,
                table.schema,
                compression="lz4",
                use_dictionary=False,
                write_statistics=["precursor"],
            ) as writer:
                writer.write_table(table, row_group_size=1 << 16)
                writer.add_key_value_metadata(PLACEHOLDER)
            seal(partial)

    @classmethod
    def load(cls, path: Path, columns: Sequence[str] | None = None) -> Self:
        """Read a stored result, or only some `columns` of its peaks. Asking for none is quick."""
        try:
            if (columns is None or len(columns)) and _is_damaged(path, path.stat().st_ctime_ns):
                raise OSError("it fails its checksum")
            with pq.ParquetFile(path) as file:
                about = json.loads(file.schema_arrow.metadata[_KEY])
                if (version := about.pop("format_version")) > FORMAT_VERSION:
                    raise InputError(f"{path}: it has format version {version}. Upgrade Diarena.")
                peaks = file.read(columns, use_threads=False).replace_schema_metadata()
        except (
            OSError,
            pa.ArrowException,
            KeyError,
            TypeError,
            UnicodeError,
            json.JSONDecodeError,
        ) as error:
            raise InputError(
                f"{path}: this run result is missing or damaged ({error}). Search that run again."
            ) from None
        stored = about.pop("calibration")
        return cls(
            peaks=peaks,
            calibration=stored and Calibration.model_validate(stored),
            scores=tuple(Score(**score) for score in about.pop("scores")),
            warnings=tuple(about.pop("warnings")),
            **about,
        )


def stored_mobility_columns(path: Path) -> list[str]:
    return [name for name in pq.read_schema(path).names if name in MOBILITY_COLUMNS]


@lru_cache(maxsize=4096)  # a job reads each run many times, a few columns at once
def _is_damaged(path: Path, changed: int) -> bool:
    return fails_checksum(path)
