"""From a design to its files."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from diarena.api import InputError

from . import tables
from .design import Design, named_files
from .laboratory import Laboratory
from .mzml import write_mzml
from .real_run.host import read_host
from .real_run.spiking import Spiking
from .sample import Sample, make_sample


@dataclass(frozen=True, eq=False)
class Experiment:
    """The files of a simulated experiment, and what is really in them."""

    runs: list[Path]
    library: Path
    fasta: Path
    truth: pd.DataFrame  # one row per run and library precursor, as in truth.tsv


def simulate(design: Design, out: Path | str) -> Experiment:
    """Simulate a DIA experiment with known truth.

    Parameters
    ----------
    design
        The samples and the instrument. The same design gives the same files.
    out
        The folder for the runs, library.tsv, proteins.fasta and truth.tsv.

    Returns
    -------
    Experiment
        The files, and what is really in them.

    Examples
    --------
    >>> from diarena_benchmarks.simulation import Design, simulate
    >>> made = simulate(Design(precursors=50, minutes=0.5, windows=2), "simulated")
    >>> [run.name for run in made.runs]
    ['sample_1.mzML']
    """
    try:
        return _simulate(design, Path(out))
    except OSError as error:
        raise InputError(
            f"{error.filename or out}: cannot be written ({error.strerror}). Choose another folder."
        ) from None


def _simulate(design: Design, out: Path) -> Experiment:
    pairs = product(design.conditions, range(1, design.replicates + 1))
    runs = {out / f"{condition}_{replicate}.mzML": condition for condition, replicate in pairs}
    library, fasta = out / "library.tsv", out / "proteins.fasta"
    _check_inputs(design, [*runs, library, fasta])
    out.mkdir(parents=True, exist_ok=True)
    # Separate streams: another instrument or more replicates leave sample and library as they are.
    for_sample, for_library, for_shapes, for_runs = np.random.default_rng(design.seed).spawn(4)
    sample, laboratory = _set_up(design, for_sample, for_shapes)
    listed = tables.listed_precursors(sample)
    rt = laboratory.library_rt(listed, for_library)
    tables.write_table(library, tables.library_table(design, sample, listed, rt, for_library))
    tables.write_fasta(fasta, sample.proteins)

    truths = []
    for (path, condition), rng in zip(runs.items(), for_runs.spawn(len(runs)), strict=True):
        instrument = laboratory.inject(condition, rng)
        write_mzml(path, instrument.schedule, instrument.spectra())
        truths.append(tables.truth_table(path.stem, condition, listed, instrument))

    truth = pd.concat(truths, ignore_index=True)
    tables.write_table(out / "truth.tsv", truth)
    return Experiment([*runs], library, fasta, truth)


def _check_inputs(design: Design, outputs: list[Path]) -> None:
    for field, given in named_files(design).items():
        if not given.exists():
            raise InputError(f"{given}: there is no such file. Correct the design's `{field}`.")
        if any(path.exists() and path.samefile(given) for path in outputs):
            raise InputError(
                f"{given} is the design's `{field}`, and would be replaced. Choose another folder."
            )


def _set_up(
    design: Design, for_sample: Generator, for_shapes: Generator
) -> tuple[Sample, Laboratory | Spiking]:
    if design.into is None:
        sample = make_sample(design, for_sample)
        return sample, Laboratory(design, sample, for_shapes)
    host = read_host(design.into, design)
    sample = make_sample(design := host.fitted(design), for_sample)
    return sample, Spiking(design, sample, host, for_shapes)
