"""Paths as people type them into the page, which may be anything."""

from pathlib import Path


def absolute(text: str, folder: Path | None = None) -> Path:
    try:
        path = Path(text).expanduser()
    except RuntimeError:  # ~NAME of no user
        path = Path(text)
    return ((folder or Path()) / path).absolute()


def short(path: Path) -> str:
    """As a form would hold it: from the start folder, if it lies there."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False
