"""What a benchmark measures. Metrics judge a method from outside: no stage sees their labels."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from math import nan
from typing import Any, ClassVar, NamedTuple

import pandas as pd

from diarena.implementation import Implementation


class Measure(NamedTuple):
    """One row of results.tsv."""

    metric: str
    value: float | str
    low: float = nan  # the 95% interval
    high: float = nan
    note: str = ""


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one method found in one data set."""

    calls: pd.DataFrame
    """One row per seed, run and target precursor, at any q-value, in the columns of a report.

    `Seed`, `Run`, `Precursor.Id`, `Q.Value`, `Entrapment` and `Species` are always there. Shuffled
    entrapments add `Partner`, their target's id; a known truth adds `Present` and `Right`.
    """
    runs: pd.DataFrame
    """`Seed`, `Run` and `Condition` of every run; with a truth, the precursors `Present`."""
    ratio: float | None = None
    """Entrapment precursors searched, per other precursor searched; None without entrapments."""
    protein_ratio: float | None = None
    q_limit: float = 1.0
    """The q-value at which the calls were cut before the benchmark saw them."""
    amounts: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """Condition -> species -> its amount, for mixtures."""
    costs: Sequence[Mapping[str, Any]] = ()
    """Per seed, if it was timed: `seconds`, `peak_memory_mb`, and the same for its `stages`."""
    peers: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The calls of the other methods in this data set."""
    reference: pd.DataFrame | None = None
    """This method's calls in the data set that this one names as its reference."""


class Metric(Implementation):
    """Measures one aspect of a method's results in a benchmark.

    It runs for each method and data set, when the searches are done. It sees the calls with the
    truth and the entrapment labels, which no stage does.

    Examples
    --------
    >>> class StrictCount(api.Metric):
    ...     "Precursors per run at 0.1% FDR."
    ...     def measure(self, outcome):
    ...         found = int((outcome.calls["Q.Value"] <= 0.001).sum())
    ...         yield api.Measure("strict_precursors", found / len(outcome.runs))
    """

    compared: ClassVar[tuple[str, ...]] = ()
    """Those of its measures whose differences between methods get a paired interval.

    For them, `measure` is also called with each seed or run alone.
    """

    @abstractmethod
    def measure(self, outcome: Outcome) -> Iterable[Measure]:
        """Measure what one method found in one data set.

        Parameters
        ----------
        outcome
            The calls, and what is known of the truth.

        Returns
        -------
        Iterable[Measure]
            Measures with names of their own; none where this metric does not apply.
        """

    def tables(self, outcome: Outcome) -> Mapping[str, pd.DataFrame]:
        """Give curves and other detail. By default there are none.

        Parameters
        ----------
        outcome
            As for `measure`.

        Returns
        -------
        Mapping[str, pd.DataFrame]
            Tables by name. Those of one name are joined into tables/NAME.tsv.
        """
        return {}
