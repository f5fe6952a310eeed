"""PyProphet: semi-supervised classification of peaks, and Storey's error rates."""

from __future__ import annotations

from typing import TYPE_CHECKING

from diarena.api import hookimpl

if TYPE_CHECKING:
    from diarena.api import Classifier, FdrEstimator


@hookimpl
def diarena_classification() -> dict[str, type[Classifier]]:
    from diarena_pyprophet.classification import SemiSupervised

    return {"pyprophet": SemiSupervised}


@hookimpl
def diarena_fdr() -> dict[str, type[FdrEstimator]]:
    from diarena_pyprophet.fdr import StoreyFdr

    return {"pyprophet": StoreyFdr}
