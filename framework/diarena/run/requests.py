"""Parts of a request for traces, and the arrays of its answer."""

from dataclasses import replace

import numpy as np

from diarena.data.arrays import Floats, Ints, Rows
from diarena.data.chromatograms import Request


def empty_traces(request: Request) -> tuple[Floats, ...]:
    """Intensities and observed m/z, and observed 1/K0 if there are any to be asked for."""
    widths = [request.width, request.width * request.observed]
    widths += [request.width] * (request.observed and request.mobility_range is not None)
    return tuple(np.zeros((*request.mz.shape, width), np.float32) for width in widths)


def rows_of(request: Request, rows: Rows) -> Request:
    return replace(
        request,
        mz=request.mz[rows],
        tolerance=request.tolerance[rows],
        first=request.first[rows],
        length=request.length[rows],
        mobility_range=None if request.mobility_range is None else request.mobility_range[rows],
    )


def over(request: Request, first: Ints, stop: Ints) -> Request:
    """The same ions in other spectra."""
    length = (stop - first).astype(np.int32)
    return replace(
        request, first=first.astype(np.int32), length=length, width=int(length.max(initial=0))
    )
