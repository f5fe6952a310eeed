"""Parts of a request for traces, and the arrays of its answer."""

from dataclasses import replace

import numpy as np

from diarena.data.arrays import Floats, Ints, Rows
from diarena.data.chromatograms import Request


def empty_traces(request: Request) -> tuple[Floats, Floats]:
    return (
        np.zeros((*request.mz.shape, request.width), np.float32),
        np.zeros((*request.mz.shape, request.width * request.observed), np.float32),
    )


def rows_of(request: Request, rows: Rows) -> Request:
    return replace(
        request,
        mz=request.mz[rows],
        tolerance=request.tolerance[rows],
        first=request.first[rows],
        length=request.length[rows],
    )


def over(request: Request, first: Ints, stop: Ints) -> Request:
    """The same ions in other spectra."""
    length = (stop - first).astype(np.int32)
    return replace(
        request, first=first.astype(np.int32), length=length, width=int(length.max(initial=0))
    )
