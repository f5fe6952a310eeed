"""Which files of a folder we wrote, in what kind of job, and with what content."""

import json
from collections.abc import Iterable
from pathlib import Path

from diarena.formats.files import content_hash, write_text
from diarena.store.first_release import files_of_first_release

FILE = ".diarena-written.json"
FORMAT_VERSION = 1


class Ledger:
    """A file that it does not vouch for is never replaced, so a lost ledger loses nothing."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: dict[str, tuple[str, str | None]] = {}  # the job, and the SHA-256
        try:
            content = json.loads((folder / FILE).read_bytes())
            if content["format_version"] == FORMAT_VERSION:
                self._files = {n: (f["job"], f["sha256"]) for n, f in content["files"].items()}
        except FileNotFoundError:
            self._files = {name: (job, None) for name, job in files_of_first_release(folder)}
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            pass

    def files_of(self, job: str) -> list[Path]:
        return inside(self._folder, (n for n, (own, _) in self._files.items() if own == job))

    def objection(self, path: Path, job: str) -> str | None:
        """Why this job may not replace an existing file."""
        if (entry := self._files.get(self._name(path))) is None or not path.is_file():
            return "not known as Diarena's"
        if entry[0] != job:
            return f"a result of `diarena {entry[0]}`"
        try:
            return None if entry[1] in (None, content_hash(path)) else "edited"
        except OSError:
            return "unreadable"

    def record(self, paths: Iterable[Path], job: str) -> None:
        new = {self._name(path): (job, content_hash(path)) for path in paths if path.is_file()}
        # Read again, for what other jobs have written meanwhile.
        known = Ledger(self._folder)._files if (self._folder / FILE).exists() else self._files
        files = {
            name: {"job": own, "sha256": checksum}
            for name, (own, checksum) in sorted((known | new).items())
            if (self._folder / name).exists()
        }
        content = {"format_version": FORMAT_VERSION, "files": files}
        write_text(self._folder / FILE, json.dumps(content, indent=1))

    def _name(self, path: Path) -> str:
        return path.relative_to(self._folder).as_posix()


def inside(folder: Path, names: Iterable[str]) -> list[Path]:
    """Those that exist in the folder. A record from elsewhere may name any path."""
    paths, root = (
        [folder / name for name in names if ".." not in Path(name).parts],
        folder.resolve(),
    )
    return [path for path in paths if path.exists() and root in path.resolve().parents]
