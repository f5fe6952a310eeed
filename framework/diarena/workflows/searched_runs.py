"""Finding the file of a run again, after its search."""

from functools import lru_cache
from pathlib import Path

from diarena.errors import InputError
from diarena.recipe.stamps import input_hash
from diarena.store.result import Result

_REMEDY = "Put the searched file back, or repeat the search with its new path."


def searched_file(result: Result, run: str) -> Path:
    """The file that was searched, with the content that it had then."""
    stored = result.run(run, [])
    if stored.calibration is None:
        raise InputError(
            f"Run {run} comes from another program's report, which holds no traces. "
            "Search the run with Diarena to see its peaks."
        )
    path = Path(stored.facts.get("location", stored.path))
    # A project that moved as a whole usually keeps its runs beside its results.
    places = [path, Path(stored.path), result.folder.absolute().parent / path.name]
    if (found := next((place.absolute() for place in places if place.exists()), None)) is None:
        raise InputError(f"{path}: traces are read from this run, which is gone. {_REMEDY}")
    if _hash(found, found.stat().st_mtime_ns) != stored.stamp["input"]:
        raise InputError(f"{found}: this run has changed since it was searched. {_REMEDY}")
    return found


@lru_cache(maxsize=1)
def _hash(path: Path, changed: int) -> str:
    return input_hash(path)
