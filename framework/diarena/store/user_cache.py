"""The user's cache: what is slow to get, and is shared by all jobs."""

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """Find the user's cache. The variable DIARENA_CACHE moves it.

    Returns
    -------
    Path
        The folder, which may not exist yet. Keep each kind of content in a folder of its own there.

    Examples
    --------
    >>> (api.cache_folder() / "my-models").is_absolute()
    True
    """
    if moved := os.environ.get("DIARENA_CACHE"):
        return Path(moved).expanduser().absolute()
    return platformdirs.user_cache_path("diarena", appauthor=False)
