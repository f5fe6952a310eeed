"""The name of a run in reports."""

from pathlib import Path

from diarena.formats.file_names import readable

# In the order in which they are stripped, so that other dots in a name survive.
_SUFFIXES = (
    *(".gz", ".bz2"),
    *(".mzml", ".mzmlb", ".mzxml", ".sqmass", ".raw", ".wiff", ".wiff2", ".d", ".dia", ".diarena"),
)


def run_name(path: Path) -> str:
    """Name a run as the report's `Run` column does.

    Parameters
    ----------
    path
        The run's file or folder.

    Returns
    -------
    str
        Its name without the suffixes of a known format and of compression.

    Examples
    --------
    >>> api.run_name(Path("data/hela_1.mzML.gz"))
    'hela_1'
    """
    name = readable(path.name)
    for suffix in _SUFFIXES:
        if name.lower().endswith(suffix) and len(name) > len(suffix):
            name = name[: -len(suffix)]
            if suffix not in (".gz", ".bz2"):
                break
    return name
