"""The one rule for every command that writes: it replaces only its own, unedited results."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from diarena.errors import InputError
from diarena.formats.file_names import fitted
from diarena.log import log
from diarena.store.ledger import Ledger
from diarena.system_faults import cannot_write

_NAMES_SHOWN = 6


def check_outputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse, before the work starts, an output that is an input, a folder or too long a name.

    Parameters
    ----------
    outputs
        The files that the job will write.
    inputs
        The files that it reads. Links and other spellings of a path are seen through.

    Returns
    -------
    None
        InputError is raised for the first such output.

    Examples
    --------
    >>> api.check_outputs([Path("new.tsv")], [Path("library.diarena")])
    """
    read = [*filter(os.path.exists, inputs)]  # Path.exists raises for a name that is too long
    for output in outputs:
        if fitted(output.name, "") != output.name:
            raise InputError(f"{output}: this name is too long for a file. Choose a shorter one.")
        if output.exists() and any(map(output.samefile, read)):
            raise InputError(
                f"{output}: this is one of the inputs, and would be overwritten. Choose "
                "another --out, or another name for the output."
            )
        if output.is_dir():
            raise InputError(f"{output}: this is a folder. Move it, or name another output.")


@contextmanager
def replacing(outputs: Iterable[Path], job: str, *, folder: Path | None = None) -> Iterator[None]:
    """Write a command's files in this block, and lose nothing that was in their place.

    A file that Diarena did not write, that was edited since, or that another kind of job wrote,
    moves to the folder `replaced` with a warning. It comes back if the block fails to write it.

    Parameters
    ----------
    outputs
        The files that the block writes.
    job
        The command's name, such as "benchmark".
    folder
        Give it if the outputs are the job's whole result in this folder. The files of its earlier
        result there are then removed, unless they were edited.

    Yields
    ------
    None
        The checksums of the outputs are recorded when the block ends.

    Examples
    --------
    >>> _ = Path("counts.tsv").write_text("typed by hand")
    >>> with api.replacing([Path("counts.tsv")], "count"):
    ...     _ = Path("counts.tsv").write_text("115")
    >>> Path("replaced/counts.tsv").read_text()
    'typed by hand'
    """
    by_folder: dict[Path, list[Path]] = {}
    for path in outputs:
        by_folder.setdefault(folder or path.parent, []).append(path)
    with ExitStack() as stack:
        for place, paths in by_folder.items():
            earlier = Ledger(place).files_of(job) if folder else []
            stack.enter_context(replacing_in(place, paths, job, outdated=earlier))
        yield


@contextmanager
def replacing_in(
    folder: Path,
    outputs: list[Path],
    job: str,
    outdated: Iterable[Path] = (),
    displaced: Mapping[Path, str] | None = None,
) -> Iterator[None]:
    """`outdated` files go if they are this job's. `displaced` ones move, each for its reason."""
    check_outputs(outputs, ())
    ledger, gone = Ledger(folder), sorted({*outdated} - {*outputs})
    present = [path for path in (*outputs, *gone) if os.path.lexists(path)]
    kept = {path: why for path in present if (why := ledger.objection(path, job))}
    kept |= displaced or {}
    for path in (*present, *kept):
        _move(path, path)  # fails on Windows if it is open, while the old result is still whole
    aside = _free_place(folder, kept)
    moved = {path: aside / path.relative_to(folder) for path in kept}
    try:
        for path, place in moved.items():
            _move(path, place)
        _announce(folder, aside, kept)
        yield
    except BaseException:
        _move_back(moved, folder)
        raise
    for path in gone:
        with suppress(OSError):
            path.unlink()
    try:
        ledger.record(outputs, job)
    except InputError as error:  # as where it is another user's; the outputs are whole
        log.warning("%s Until then, the next job moves these outputs to replaced/.", error)


def _free_place(folder: Path, paths: Iterable[Path]) -> Path:
    """replaced/, or else replaced/2/ and so on. Files that move together stay together."""
    names = [path.relative_to(folder) for path in paths]
    places = (folder / "replaced" / str(n) if n > 1 else folder / "replaced" for n in count(1))
    return next(p for p in places if not any(os.path.lexists(p / name) for name in names))


def _move(source: Path, target: Path) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.rename(target)
    except OSError as error:
        raise InputError(cannot_write(target, error)) from None


def _move_back(moved: Mapping[Path, Path], folder: Path) -> None:
    for path, place in moved.items():
        with suppress(OSError):
            if not path.exists():
                place.rename(path)
                log.info("%s is back in its place, since the job failed.", path)
                for parent in place.relative_to(folder).parents[:-1]:
                    (folder / parent).rmdir()


def _announce(folder: Path, aside: Path, kept: Mapping[Path, str]) -> None:
    for reason in dict.fromkeys(kept.values()):
        names = [path.relative_to(folder).as_posix() for path in kept if kept[path] == reason]
        more = f" and {len(names) - _NAMES_SHOWN:,} more" if names[_NAMES_SHOWN:] else ""
        log.warning("Moved to %s (%s): %s%s.", aside, reason, ", ".join(names[:_NAMES_SHOWN]), more)
