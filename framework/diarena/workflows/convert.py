"""Storing runs in our fast form, which a search maps into memory instead of parsing."""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from diarena.data.run import Run
from diarena.errors import InputError
from diarena.formats.file_names import readable
from diarena.formats.runs.fast_form import SUFFIX, write_run
from diarena.formats.runs.options import RunOptions
from diarena.log import collected_warnings, log
from diarena.recipe.options import build_options
from diarena.recipe.recipe import Overrides, parse_overrides
from diarena.run.inputs import check_run, read_run
from diarena.store.outputs import check_outputs, replacing
from diarena.study.executors import threads_for
from diarena.study.study import checked_runs
from diarena.workflows.search import File, as_paths


def convert(
    runs: File | Iterable[File],
    out: File,
    *,
    overrides: Overrides = (),
    threads: int | None = None,
) -> pd.DataFrame:
    """Write each run as `out`/NAME.diarena, which is quicker to read.

    Parameters
    ----------
    runs
        One run or several, in any known format.
    out
        The folder to write into.
    overrides
        Options of a recipe's `input` section, such as "input.faims_voltage=-45".
    threads
        The number of threads. By default all cores.

    Returns
    -------
    pd.DataFrame
        A row for each run, with its new `file` and its numbers of `spectra` and `windows`.

    Examples
    --------
    >>> diarena.convert("run.diarena", "converted")["run"].tolist()
    ['run']
    """
    options = _input_options(overrides)
    threads, paths = threads_for(threads), as_paths(runs)
    targets = {path: Path(out) / f"{name}{SUFFIX}" for name, path in checked_runs(paths).items()}
    for path in targets:
        check_run(path)
    check_outputs(targets.values(), paths)
    return pd.DataFrame(
        _convert(path, target, options, threads) for path, target in targets.items()
    )


def _input_options(overrides: Overrides) -> RunOptions:
    values = {}
    for key, value in parse_overrides(overrides).items():
        section, _, option = key.partition(".")
        if section != "input":
            raise InputError(f"--set {key}: only input.OPTION=VALUE applies to converting.")
        values[option] = value
    return build_options(RunOptions, values, "input")


def _convert(path: Path, target: Path, options: RunOptions, threads: int) -> dict[str, object]:
    log.info("Reading %s", path)
    with collected_warnings() as warnings:
        run = read_run(path, options, threads, mobility=True)
    with replacing([target], "convert"):
        write_run(target, run, options, warnings)
    return {
        "run": run.name,
        "file": readable(str(target)),
        "spectra": run.spectra if isinstance(run, Run) else 0,
        "windows": len(run.windows) if isinstance(run, Run) else 0,
        "chromatograms": 0 if isinstance(run, Run) else len(run.level),
    }
