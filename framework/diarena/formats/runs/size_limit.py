"""The limit on a run's unpacked size, since a small file can unpack to more than all memory."""

from pathlib import Path

from diarena.errors import InputError
from diarena.memory import machine_memory

BYTES_PER_PEAK = 12  # once it is indexed
BYTES_PER_MOBILITY = 4
BYTES_PER_SPECTRUM = 400
_SHARE = 0.5  # indexing a window needs as much again


class SizeLimit:
    def __init__(self, path: Path) -> None:
        self._path, self._memory, self._size = path, machine_memory(), 0

    def count(self, size: int) -> None:
        self._size += size
        if self._size > _SHARE * self._memory:
            raise InputError(
                f"{self._path}: unpacked, the run takes more than {_SHARE * self._memory / 1e9:.3g}"
                f" GB, which is the limit: half of the {self._memory / 1e9:.3g} GB of memory here. "
                "Give the job more memory, or convert the run with fewer peaks: "
                'msconvert --filter "peakPicking vendor msLevel=1-" '
                '--filter "threshold count 5000 most-intense".'
            )
