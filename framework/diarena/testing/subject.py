"""A stage under test: how to call it, and with what."""

from abc import ABC, abstractmethod
from dataclasses import fields, is_dataclass
from typing import Any, TypeAlias

import numpy as np
from pydantic import BaseModel

from diarena.data.arrays import Bools, Floats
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

    `empty`, `single` and `all_zero` list the arguments of awkward calls. `any_batch_size`,
    `known_answer` and `entrapment` are checks.
    """

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe

    @abstractmethod
    def call(self, *arguments: Any, **none: Any) -> Any:
        """The stage's result, after the checks that a search makes too."""

    @abstractmethod
    def usual(self) -> Arguments: ...

    def checked(self, *arguments: Any) -> Any:
        result = self.call(*arguments)
        has_nan = any(np.isnan(array).any() for array in arrays_in(result))
        require(not has_nan, "it returned NaN. Use 0 where there is no signal.")
        return result

    def searcher(self, example: examples.Sample) -> Searcher:
        space = SearchSpace(with_new_decoys(example.library, self.recipe), self.recipe.seed)
        return Searcher(space, example.run, self.recipe, 1, Clock())


def arrays_in(value: Any) -> list[np.ndarray]:
    if isinstance(value, Batch):
        return arrays_in((value.precursors, value.first, value.stop, value.predicted_rt))
    if isinstance(value, BaseModel):
        return [np.frombuffer(value.model_dump_json().encode(), np.uint8)]
    if is_dataclass(value):
        return arrays_in(tuple(getattr(value, field.name) for field in fields(value)))
    if isinstance(value, tuple):
        return [array for part in value for array in arrays_in(part)]
    return [value] if isinstance(value, np.ndarray) else []


def same(one: Any, other: Any, tolerance: float = 0.0) -> bool:
    ours, theirs = arrays_in(one), arrays_in(other)
    return len(ours) == len(theirs) and all(
        a.shape == b.shape and np.allclose(a, b, tolerance, tolerance, equal_nan=True)
        for a, b in zip(ours, theirs, strict=True)
    )


def require_honest(q_value: Floats, decoy: Bools, is_true: Bools) -> None:
    called = ~decoy & (q_value <= _LEVEL)
    calls, false = int(called.sum()), int((called & ~is_true).sum())
    require(
        false <= _LEVEL * calls + 3 * np.sqrt(2 * _LEVEL * calls),
        f"{false} of {calls} calls at q <= {_LEVEL} are false. Treat targets and decoys alike.",
    )


def require_sensitive(q_value: Floats, decoy: Bools, is_true: Bools) -> None:
    calls = int((~decoy & (q_value <= _LEVEL)).sum())
    require(
        calls >= is_true.sum() / 3,
        f"only {calls} of {is_true.sum()} clear hits were called. Check which way scores point.",
    )


def require_blind(values: Floats, decoy: Bools, what: str) -> None:
    """Among absent precursors, by a rank test that a fair stage fails once in a million."""
    from scipy.stats import mannwhitneyu

    require(
        np.all(values == values[0]) or mannwhitneyu(values[decoy], values[~decoy]).pvalue > 1e-6,
        f"{what} tells absent targets from decoys, so q-values would be too low. Judge the "
        "signal, and not how the ions' m/z relate to each other or to the precursor's.",
    )
