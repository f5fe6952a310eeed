"""From a design to its files."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from diarena.api import InputError

from . import tables
from .design import Design
from .elution import elute, peak_shapes
from .mzml import write_mzml
from .sample import make_sample
from .schedule import make_schedule
from .spectra import Instrument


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
    out.mkdir(parents=True, exist_ok=True)
    # Separate streams: another instrument or more replicates leave sample and library as they are.
    for_sample, for_library, for_shapes, for_runs = np.random.default_rng(design.seed).spawn(4)
    sample = make_sample(design, for_sample)
    listed = tables.listed_precursors(sample)
    library, fasta = out / "library.tsv", out / "proteins.fasta"
    tables.write_table(library, tables.library_table(design, sample, listed, for_library))
    tables.write_fasta(fasta, sample.proteins)

    shapes = peak_shapes(design, sample, for_shapes)
    schedule = make_schedule(design, sample.precursors["mz"].to_numpy())
    runs, truths = [], []
    for condition, replicate in product(design.conditions, range(1, design.replicates + 1)):
        name, (rng,) = f"{condition}_{replicate}", for_runs.spawn(1)
        elution = elute(design, sample, shapes, condition, rng)
        instrument = Instrument(design, sample, elution, schedule, rng)
        runs.append(out / f"{name}.mzML")
        write_mzml(runs[-1], schedule, instrument.spectra())
        truths.append(tables.truth_table(name, condition, listed, elution, instrument.mass_error))

    truth = pd.concat(truths, ignore_index=True)
    tables.write_table(out / "truth.tsv", truth)
    return Experiment(runs, library, fasta, truth)
