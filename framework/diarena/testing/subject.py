"""A stage under test: how to call it, and with what."""

from abc import ABC, abstractmethod
from contextlib import ExitStack
from dataclasses import fields, is_dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd
from pydantic import BaseModel

from diarena.data.arrays import Bools, Floats
from diarena.data.library import Library
from diarena.recipe.recipe import Recipe
from diarena.run.clock import Clock
from diarena.run.search_space import SearchSpace
from diarena.run.searcher import Searcher
from diarena.stages.batch import Batch
from diarena.stages.checks import require
from diarena.study.decoys import with_new_decoys
from diarena.testing import examples

Arguments: TypeAlias = tuple[Any, ...]

BATCH_FAULT = "a row's result depends on the others in its batch. Mind the padding and any mean."
_LEVEL = 0.05  # of the checks on error rates; at 1%, counting noise would hide a fault


class Subject(ABC):
    """A subclass adds those methods that make sense for its stage.

    `empty`, `single` and `all_zero` list the arguments of awkward calls. The methods that
    `checks.OWN_CHECKS` names are checks.
    """

    may_return_nan: ClassVar[bool] = False

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.resources = ExitStack()  # closed after the last check

    def unchecked(self) -> str | None:
        """What of this implementation no check calls, and why."""
        return None

    @abstractmethod
    def call(self, *arguments: Any, **none: Any) -> Any:
        """The stage's result, after the checks that a search makes too."""

    @abstractmethod
    def usual(self) -> Arguments: ...

    def checked(self, *arguments: Any) -> Any:
        result = self.call(*arguments)
        has_nan = not self.may_return_nan and any(
            np.isnan(array).any() for array in arrays_in(result)
        )
        require(not has_nan, "it returned NaN. Use 0 where there is no signal.")
        return result

    def searcher(self, example: examples.Sample, library: Library | None = None) -> Searcher:
        """`library` holds decoys; without it, the recipe makes them."""
        library = library or with_new_decoys(example.library, self.recipe)
        space = SearchSpace(library, self.recipe.seed)
        return Searcher(space, example.run, self.recipe, 1, Clock())


def arrays_in(value: Any) -> list[np.ndarray]:
    if isinstance(value, Batch):
        return arrays_in((value.precursors, value.first, value.stop, value.predicted_rt))
    if isinstance(value, BaseModel):
        return [np.frombuffer(value.model_dump_json().encode(), np.uint8)]
    if isinstance(value, pd.DataFrame):
        return [pd.util.hash_pandas_object(value).to_numpy()]
    if is_dataclass(value):
        return arrays_in(tuple(getattr(value, field.name) for field in fields(value)))
    if isinstance(value, tuple | list):
        return [array for part in value for array in arrays_in(part)]
    return [value] if isinstance(value, np.ndarray) else []


def same(one: Any, other: Any, tolerance: float = 0.0) -> bool:
    ours, theirs = arrays_in(one), arrays_in(other)
    return len(ours) == len(theirs) and all(
        a.shape == b.shape and np.allclose(a, b, tolerance, tolerance, equal_nan=True)
        for a, b in zip(ours, theirs, strict=True)
    )


def require_honest(q_value: Floats, decoy: Bools, is_true: Bools, level: float = _LEVEL) -> None:
    called = ~decoy & (q_value <= level)
    calls, false = int(called.sum()), int((called & ~is_true).sum())
    require(
        false <= level * calls + 3 * np.sqrt(2 * level * calls),
        f"{false} of {calls} calls at q <= {level} are false. Treat targets and decoys alike.",
    )


def require_sensitive(q_value: Floats, decoy: Bools, is_true: Bools) -> None:
    calls = int((~decoy & (q_value <= _LEVEL)).sum())
    require(
        calls >= is_true.sum() / 3,
        f"only {calls} of {is_true.sum()} clear hits were called. Check which way scores point.",
    )


def require_blind(values: Floats, decoy: Bools, what: str, remedy: str) -> None:
    """Among absent precursors, by two tests that a fair stage each fails once in a million.

    The rank test sees a shift. Kolmogorov-Smirnov also sees decoys on both sides of the targets,
    which a classifier would learn just as well.
    """
    from scipy.stats import ks_2samp, mannwhitneyu

    sides = values[decoy], values[~decoy]
    require(
        np.all(values == values[0])
        or min(mannwhitneyu(*sides).pvalue, ks_2samp(*sides, method="asymp").pvalue) > 1e-6,
        f"{what} tells absent targets from decoys, so q-values would be too low. {remedy}",
    )
