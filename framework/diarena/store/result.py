"""A finished result folder."""

import json
from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from diarena.data.library import Library
from diarena.errors import InputError, suggestion
from diarena.formats.libraries.fast_form import load_stored_library
from diarena.recipe.recipe import Recipe
from diarena.run.run_result import RunResult

FORMAT_VERSION = 1


class Result:
    """A result folder, opened. Tables are read when they are first used.

    Parameters
    ----------
    folder
        What `search`, `combine` or `quantify` wrote.

    Examples
    --------
    >>> result = diarena.Result("result")
    >>> result.runs, len(result.report), result.run("run").identified()
    (['run'], 115, 115)
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)
        path = self.folder / "provenance.json"
        try:
            self.provenance: dict[str, Any] = json.loads(path.read_bytes())
            version = int(self.provenance["format_version"])
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{folder}: this is no finished result folder, since {path.name} is missing or "
                "damaged. Name the --out folder of a search, or repeat that search."
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{folder}: this result has format version {version}. Upgrade Diarena."
            )

    def __repr__(self) -> str:
        return f"Result({str(self.folder)!r})"

    @cached_property
    def report(self) -> pd.DataFrame:
        """One row per run and precursor."""
        return pd.read_parquet(self.folder / "report.parquet")

    @cached_property
    def stats(self) -> pd.DataFrame:
        """One row per run."""
        texts = dict.fromkeys(["File.Name", "Run"], "str")
        return pd.read_csv(
            self.folder / "stats.tsv", sep="\t", dtype=texts, keep_default_na=False, na_values=[""]
        )

    @cached_property
    def recipe(self) -> Recipe:
        """The stages and options that made this result."""
        return Recipe.load(self.folder / "recipe.yaml")

    @cached_property
    def library(self) -> Library:
        """What was searched, with the decoys."""
        return load_stored_library(self.folder / self.provenance["library"]["file"])

    @property
    def runs(self) -> list[str]:
        """The names of the runs that were searched."""
        return list(self.provenance["runs"])

    @property
    def run_files(self) -> list[Path]:
        return [self.folder / run["file"] for run in self.provenance["runs"].values()]

    @property
    def failed(self) -> dict[str, str]:
        """The runs that could not be searched, each with the cause."""
        return self.provenance["failed"]

    def run(self, name: str, columns: Sequence[str] | None = None) -> RunResult:
        """Read all chosen peaks of one run, decoys too.

        Parameters
        ----------
        name
            One of `runs`.
        columns
            The columns of the peaks to read. By default all.

        Returns
        -------
        RunResult
            The peaks before any filter.
        """
        if name not in self.provenance["runs"]:
            raise InputError(f"{self.folder} has no run '{name}'. " + suggestion(name, self.runs))
        return RunResult.load(self.folder / self.provenance["runs"][name]["file"], columns)
