"""Each hook returns implementations by name, so installing a plugin changes no result.

A plugin is a module in the entry-point group `diarena` with functions marked `@hookimpl`.
Every command loads that module, so it imports its implementations inside those functions. It
may set `DIARENA_API` to the API version that it was written for; 1 is assumed.
"""

# mypy: disable-error-code="empty-body"
from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path

import pluggy

from diarena import api

API_VERSION = 1
"""The version of the plugin API. A plugin may name the one that it needs in `DIARENA_API`."""

# The base class of what each hook offers, by its name in diarena.api.
_CONTRACTS = {
    "decoys": "DecoyGenerator",
    "calibration": "Calibrator",
    "extraction": "Extractor",
    "peak_detection": "PeakDetector",
    "scoring": "Scorer",
    "joint_scoring": "JointScorer",
    "classification": "Classifier",
    "peak_translation": "PeakTranslator",
    "conflicts": "ConflictResolver",
    "fdr": "FdrEstimator",
    "peptidoforms": "PeptidoformScorer",
    "quantification": "Quantifier",
    "normalisation": "Normaliser",
    "protein_inference": "ProteinInference",
    "protein_fdr": "ProteinFdr",
    "protein_quantities": "ProteinQuantifier",
    "combiner": "Combiner",
    "spectrum_prediction": "SpectrumPredictor",
    "rt_prediction": "RtPredictor",
    "mobility_prediction": "MobilityPredictor",
    "screen": "Screen",
    "alignment": "Aligner",
    "refinement": "Refinement",
    "run_readers": "RunReader",
    "library_readers": "LibraryReader",
    "report_readers": "ReportReader",
    "metrics": "Metric",
    "programs": "Program",
}
KINDS = (*_CONTRACTS, "recipes", "commands")

hookspec = pluggy.HookspecMarker("diarena")
hookimpl = pluggy.HookimplMarker("diarena")
"""Marks a plugin's function as one of the hooks, each of which returns its offers by name.

Examples
--------
>>> @api.hookimpl
... def diarena_scoring():
...     from .scoring import ApexHeight  # here, since every command loads this module
...     return {"apex_height": ApexHeight}
"""


def base_class(kind: str) -> type | None:
    """What the offers of a kind derive from; None if they are no classes."""
    return getattr(api, _CONTRACTS[kind]) if kind in _CONTRACTS else None


@hookspec
def diarena_decoys() -> Mapping[str, type[api.DecoyGenerator]]:
    """Library -> decoys."""


@hookspec
def diarena_calibration() -> Mapping[str, type[api.Calibrator]]:
    """Trial searches -> m/z and RT maps, tolerances and peak width."""


@hookspec
def diarena_extraction() -> Mapping[str, type[api.Extractor]]:
    """Spectra and ions -> traces."""


@hookspec
def diarena_peak_detection() -> Mapping[str, type[api.PeakDetector]]:
    """Traces -> candidate peaks."""


@hookspec
def diarena_scoring() -> Mapping[str, type[api.Scorer]]:
    """Candidates -> named scores."""


@hookspec
def diarena_joint_scoring() -> Mapping[str, type[api.JointScorer]]:
    """All chosen peaks of a run -> more scores for the classifier's second step."""


@hookspec
def diarena_classification() -> Mapping[str, type[api.Classifier]]:
    """Scores and decoy labels -> each precursor's peak, then its final score."""


@hookspec
def diarena_peak_translation() -> Mapping[str, type[api.PeakTranslator]]:
    """Chosen peaks -> the times at which to search some precursors again."""


@hookspec
def diarena_conflicts() -> Mapping[str, type[api.ConflictResolver]]:
    """Chosen peaks -> those that keep their signal."""


@hookspec
def diarena_fdr() -> Mapping[str, type[api.FdrEstimator]]:
    """Final scores -> q-values and posterior error probabilities."""


@hookspec
def diarena_peptidoforms() -> Mapping[str, type[api.PeptidoformScorer]]:
    """Confident peaks, and the forms that could explain each -> a probability for each form."""


@hookspec
def diarena_quantification() -> Mapping[str, type[api.Quantifier]]:
    """Chosen peaks -> fragment and precursor quantities."""


@hookspec
def diarena_normalisation() -> Mapping[str, type[api.Normaliser]]:
    """Precursor quantities of all runs -> comparable ones."""


@hookspec
def diarena_protein_inference() -> Mapping[str, type[api.ProteinInference]]:
    """Identified precursors -> protein groups."""


@hookspec
def diarena_protein_fdr() -> Mapping[str, type[api.ProteinFdr]]:
    """Target and decoy precursors -> q-values of proteins and their groups."""


@hookspec
def diarena_protein_quantities() -> Mapping[str, type[api.ProteinQuantifier]]:
    """Precursor quantities -> protein quantities."""


@hookspec
def diarena_combiner() -> Mapping[str, type[api.Combiner]]:
    """Several engines' results -> one list."""


@hookspec
def diarena_spectrum_prediction() -> Mapping[str, type[api.SpectrumPredictor]]:
    """Peptides and charges -> fragment intensities."""


@hookspec
def diarena_rt_prediction() -> Mapping[str, type[api.RtPredictor]]:
    """Peptides -> retention times."""


@hookspec
def diarena_mobility_prediction() -> Mapping[str, type[api.MobilityPredictor]]:
    """Peptides and charges -> ion mobility, as 1/K0."""


@hookspec
def diarena_screen() -> Mapping[str, type[api.Screen]]:
    """A run and a large digest -> evidence for which precursors are worth searching."""


@hookspec
def diarena_alignment() -> Mapping[str, type[api.Aligner]]:
    """The confident peaks of all runs -> maps between their retention times, with the scatter."""


@hookspec
def diarena_refinement() -> Mapping[str, type[api.Refinement]]:
    """A library and its results in all runs -> the next pass's library, or priors for each run."""


@hookspec
def diarena_run_readers() -> Mapping[str, type[api.RunReader]]:
    """File formats of runs."""


@hookspec
def diarena_library_readers() -> Mapping[str, type[api.LibraryReader]]:
    """File formats of spectral libraries."""


@hookspec
def diarena_report_readers() -> Mapping[str, type[api.ReportReader]]:
    """Reports of other programs."""


@hookspec
def diarena_metrics() -> Mapping[str, type[api.Metric]]:
    """What a benchmark measures."""


@hookspec
def diarena_programs() -> Mapping[str, type[api.Program]]:
    """Outside search engines that a benchmark can run."""


@hookspec
def diarena_recipes() -> Mapping[str, Path]:
    """Recipe files."""


@hookspec
def diarena_commands() -> Mapping[str, Callable[..., None]]:
    """Commands, as functions annotated for typer. A name such as "library entrap" nests."""
