"""Checks of what a stage returns, so that a fault is blamed on the plugin that made it."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Floats
from diarena.data.chromatograms import Request
from diarena.data.library import Library
from diarena.data.peaks import Peaks
from diarena.data.priors import Priors
from diarena.data.quantities import Quantities
from diarena.data.scores import ErrorRates, Score
from diarena.errors import InputError, PluginError
from diarena.stages.alignment import Alignment
from diarena.stages.batch import Batch
from diarena.stages.classification import Model


class BrokenContract(Exception):
    """Says what a stage returned, and what it should return."""


@contextmanager
def blamed(stage: str, name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, PluginError, MemoryError):
        raise
    except BrokenContract as error:
        raise PluginError(f"{stage} '{name}' broke its contract: {error}") from None
    except Exception as error:
        raise PluginError(f"{stage} '{name}' failed: {error!r}") from error


def require(condition: Any, remedy: str) -> None:
    if not condition:
        raise BrokenContract(remedy)


def require_type(value: Any, kind: type) -> None:
    require(isinstance(value, kind), f"return {kind.__name__}, not {type(value).__name__}.")


def shaped(values: Any, shape: tuple[int, ...], what: str, dtype: Any = np.float32) -> Any:
    found = np.shape(values) if isinstance(values, np.ndarray) else type(values).__name__
    require(found == shape, f"{what} must be an array of shape {shape}, not {found}.")
    require(values.dtype.kind in "biuf", f"{what} must be numbers, not of type {values.dtype}.")
    return np.require(values, dtype, ["C", "W"])


def finite(values: Any, shape: tuple[int, ...], what: str, dtype: Any = np.float32) -> Floats:
    values = shaped(values, shape, what, dtype)
    require(np.isfinite(values).all(), f"{what} must be finite; use 0 where there is no signal.")
    return values


def check_decoys(targets: Library, decoys: Any, partner: Any) -> None:
    require_type(decoys, Library)
    partner = shaped(partner, (len(decoys),), "the targets' rows", np.int64)
    require(((partner >= 0) & (partner < len(targets))).all(), "give each decoy its target's row.")
    require(np.isfinite(decoys.fragments.mz).all(), "fragment m/z must be finite.")


def check_rearranged(peptides: Peptides, decoys: Any) -> None:
    require_type(decoys, Peptides)
    require(
        np.array_equal(decoys.offsets, peptides.offsets)
        and np.allclose(decoys.masses(), peptides.masses(), 0, 1e-4),
        "rearrange must keep each peptide's length and mass. Use Peptides.rearranged.",
    )


def checked_traces(request: Request, answer: Any) -> tuple[Any, ...]:
    names = ["observed m/z", *["observed 1/K0"] * (request.mobility_range is not None)]
    complete = isinstance(answer, tuple) and len(answer) == 1 + len(names)
    require(complete, f"return (intensity, {', '.join(names)}).")
    shape = (*request.mz.shape, request.width)
    observed = [
        shaped(values, shape, f"the {name}") if request.observed else None
        for name, values in zip(names, answer[1:], strict=True)
    ]
    return shaped(answer[0], shape, "the intensities"), *observed


def checked_mobility(values: Any, count: int, what: str) -> Floats:
    values = shaped(values, (count,), what)
    plausible = np.isnan(values) | ((values > 0) & (values < 10))
    require(plausible.all(), f"{what} must be 1/K0, which is about 1, or NaN if unknown.")
    return values


def checked_peaks(batch: Batch, peaks: Any) -> Peaks:
    require_type(peaks, Peaks)
    for name, array in peaks.arrays().items():
        if name == "mobility":
            checked_mobility(array, len(peaks), "Peaks.mobility")
        else:
            finite(array, (len(peaks),), f"Peaks.{name}")
    peaks = Peaks.build(**peaks.arrays())
    rows = peaks.precursor
    require(((rows >= 0) & (rows < len(batch))).all(), "Peaks.precursor must be rows of the batch.")
    require((np.diff(rows) >= 0).all(), "sort the peaks by precursor.")
    inside = (batch.first[rows] <= peaks.apex) & (peaks.apex < batch.stop[rows])
    require(inside.all(), "each apex must lie in batch.first:batch.stop, as a point of the axis.")
    bordered = (peaks.start >= 0) & (peaks.start <= peaks.apex) & (peaks.apex < peaks.stop)
    bordered &= peaks.stop <= batch.points[rows]
    require(bordered.all(), "borders must obey 0 <= start <= apex < stop <= batch.points.")
    return peaks


def checked_columns(scorer: Any, may_be_empty: bool = False) -> tuple[Score, ...]:
    columns = getattr(scorer, "columns", None)
    require(
        isinstance(columns, tuple | list)
        and (columns or may_be_empty)
        and all(type(c) is Score for c in columns),
        'declare its scores, as in: columns = (Score("first"), Score("second")).',
    )
    names = [column.name for column in scorer.columns]
    require(len(set(names)) == len(names), "give each column a name of its own.")
    return tuple(scorer.columns)


def checked_scores(columns: Sequence[Score], values: Any, count: int) -> Floats:
    """A matrix [count, columns], from a matrix or from an array for each column's name."""
    if isinstance(values, Mapping):
        names = [column.name for column in columns]
        odd = ", ".join(sorted(map(str, values.keys() ^ names)))
        require(not odd, f"return one array for each name in `columns`; these do not match: {odd}.")
        named, values = values, np.empty((len(names), count), np.float32)
        for row, name in zip(values, names, strict=True):
            row[:] = shaped(named[name], (count,), f"the score '{name}'")
        values = values.T
    return finite(values, (count, len(columns)), "the scores")


def asked_for(
    method: Callable[..., Any], fixed: int, **offers: Callable[[], Any]
) -> dict[str, Any]:
    """The optional arguments that a stage's method names. The others are never made.

    Its first `fixed` arguments are passed by position, so their names ask for nothing.
    """
    signature = inspect.signature(method)
    named = signature.parameters.keys() - signature.bind_partial(*[None] * fixed).arguments.keys()
    return {name: make() for name, make in offers.items() if name in named}


def checked_model(model: Any) -> Model:
    require(callable(model), "select must return a function of (scores, peptide).")
    return model


def checked_final_score(score: Any, count: int) -> Floats:
    score = shaped(score, (count,), "the final scores", np.float64)
    require((score < np.inf).all(), "final scores must be finite, or -inf to reject a peak.")
    return score


def check_error_rates(rates: Any, count: int) -> None:
    require_type(rates, ErrorRates)
    for name in ("q_value", "pep"):
        values = shaped(getattr(rates, name), (count,), name, np.float64)
        require(((values >= 0) & (values <= 1)).all(), f"{name} must lie between 0 and 1.")


def check_quantities(batch: Batch, peaks: Peaks, quantities: Any) -> None:
    require_type(quantities, Quantities)
    width = np.shape(quantities.fragment_raw)[-1]
    require(width <= batch.precursors.fragment_mz.shape[1], "give at most one column per fragment.")
    for name, array in quantities.arrays().items():
        shape = (len(peaks), width) if name.startswith("fragment_") else (len(peaks),)
        finite(array, shape, f"Quantities.{name}")
    start, stop = quantities.start, quantities.stop
    bordered = (start >= 0) & (start < stop) & (stop <= batch.points[peaks.precursor])
    require(bordered.all(), "borders must obey 0 <= start < stop <= batch.points.")
    require((quantities.quantity >= 0).all(), "quantities must not be negative.")


def checked_refinement(before: Library, after: Any) -> Library:
    require_type(after, Library)
    decoy = after.precursors["decoy"]
    fresh = decoy & ~after.precursors["carried"]
    require(not decoy.all(), "keep at least one target.")
    require(fresh.any() or not before.precursors["decoy"].any(), "keep the decoys, or add new.")
    return after


def checked_alignments(alignments: Any, runs: int) -> list[Alignment | None]:
    alignments = list(alignments)
    require(len(alignments) == runs, "give each run one alignment, or None.")
    for own in alignments:
        if own is not None:
            require_type(own, Alignment)
            scatter = finite(np.array(own.scatter), (len(own.rt_map.minutes),), "the scatter")
            require((scatter >= 0).all(), "a scatter must not be negative.")
    return alignments


def checked_priors(library: Library, priors: Any) -> Priors | None:
    if priors is None:
        return None
    require_type(priors, Priors)
    rows = np.asarray(priors.precursor)
    in_order = rows.dtype.kind in "iu" and (np.diff(np.r_[-1, rows, len(library)]) > 0).all()
    require(in_order, "Priors.precursor must be rows of the library, rising.")
    if (mobility := priors.mobility) is not None:
        mobility = checked_mobility(mobility, len(rows), "Priors.mobility")
    return Priors(
        rows,
        finite(priors.rt, rows.shape, "Priors.rt"),
        finite(priors.scatter, rows.shape, "Priors.scatter"),
        finite(priors.features, (len(rows), np.shape(priors.features)[-1]), "Priors.features"),
        mobility,
        float(finite(np.array([priors.mobility_scatter]), (1,), "Priors.mobility_scatter")[0]),
    )
