"""Each hook returns implementations by name, so installing a plugin changes no result.

A plugin is a module in the entry-point group `diarena` with functions marked `@hookimpl`.
Every command loads that module, so it imports its implementations inside those functions. It
may set `DIARENA_API` to the API version that it was written for; 1 is assumed.
"""

# mypy: disable-error-code="empty-body"
from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pluggy

if TYPE_CHECKING:
    from diarena.consensus.combiners import Combiner
    from diarena.formats.readers import LibraryReader, RunReader
    from diarena.formats.reports.reader import ReportReader
    from diarena.metrics import Metric
    from diarena.pipeline import stages
    from diarena.pipeline.experiment import stages as across_runs
    from diarena.pipeline.predictors import RtPredictor, SpectrumPredictor

API_VERSION = 1

hookspec = pluggy.HookspecMarker("diarena")
hookimpl = pluggy.HookimplMarker("diarena")


@hookspec
def diarena_decoys() -> Mapping[str, type[stages.DecoyGenerator]]:
    """Library -> decoys."""


@hookspec
def diarena_calibration() -> Mapping[str, type[stages.Calibrator]]:
    """Trial searches -> m/z and RT maps, tolerances and peak width."""


@hookspec
def diarena_extraction() -> Mapping[str, type[stages.Extractor]]:
    """Spectra and ions -> traces."""


@hookspec
def diarena_peak_detection() -> Mapping[str, type[stages.PeakDetector]]:
    """Traces -> candidate peaks."""


@hookspec
def diarena_scoring() -> Mapping[str, type[stages.Scorer]]:
    """Candidates -> named scores."""


@hookspec
def diarena_classification() -> Mapping[str, type[stages.Classifier]]:
    """Scores and decoy labels -> each precursor's peak, then its final score."""


@hookspec
def diarena_conflicts() -> Mapping[str, type[stages.ConflictResolver]]:
    """Chosen peaks -> those that keep their signal."""


@hookspec
def diarena_fdr() -> Mapping[str, type[stages.FdrEstimator]]:
    """Final scores -> q-values and posterior error probabilities."""


@hookspec
def diarena_quantification() -> Mapping[str, type[stages.Quantifier]]:
    """Chosen peaks -> fragment and precursor quantities."""


@hookspec
def diarena_normalisation() -> Mapping[str, type[across_runs.Normaliser]]:
    """Precursor quantities of all runs -> comparable ones."""


@hookspec
def diarena_protein_inference() -> Mapping[str, type[across_runs.ProteinInference]]:
    """Identified precursors -> protein groups."""


@hookspec
def diarena_protein_fdr() -> Mapping[str, type[across_runs.ProteinFdr]]:
    """Target and decoy precursors -> q-values of proteins and their groups."""


@hookspec
def diarena_protein_quantities() -> Mapping[str, type[across_runs.ProteinQuantifier]]:
    """Precursor quantities -> protein quantities."""


@hookspec
def diarena_combiner() -> Mapping[str, type[Combiner]]:
    """Several engines' results -> one list."""


@hookspec
def diarena_spectrum_prediction() -> Mapping[str, type[SpectrumPredictor]]:
    """Peptides and charges -> fragment intensities."""


@hookspec
def diarena_rt_prediction() -> Mapping[str, type[RtPredictor]]:
    """Peptides -> retention times."""


@hookspec
def diarena_run_readers() -> Mapping[str, type[RunReader]]:
    """File formats of runs."""


@hookspec
def diarena_library_readers() -> Mapping[str, type[LibraryReader]]:
    """File formats of spectral libraries."""


@hookspec
def diarena_report_readers() -> Mapping[str, type[ReportReader]]:
    """Reports of other programs."""


@hookspec
def diarena_metrics() -> Mapping[str, type[Metric]]:
    """What a benchmark measures."""


@hookspec
def diarena_recipes() -> Mapping[str, Path]:
    """Recipe files."""


@hookspec
def diarena_commands() -> Mapping[str, Callable[..., None]]:
    """Commands, as functions annotated for typer. A name such as "library entrap" nests."""
