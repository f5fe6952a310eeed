"""A tuning: a suite in, a recipe and a report out."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from diarena import api
from diarena.api import InputError, Recipe

from ..judging import Trial, judge
from ..metrics.samples import paired_interval
from ..repeating.record import Record
from ..repeating.resolving import recipe_text
from ..report.output import Output
from ..runner import run_cells, trials_of, with_others, write_folder
from ..running.cases import prepare
from ..running.planning import Plan
from ..storage import Hashes
from ..suite.methods import Method
from ..suite.reading import Suite, read_suite
from . import sampling, telling
from .holding_out import Cases, Split, split
from .scoring import Score, score_of
from .space import Space, read_space


@dataclass(frozen=True, eq=False)
class Tuning:
    """What `tune` found."""

    folder: Path
    recipe: Recipe = field(repr=False)
    """As in recipe.yaml: the best trial's if its gain is confirmed, and else the start's."""
    confirmed: bool
    gain: tuple[float, float, float]
    """The best trial's depth per run less the start's, on held-out data, with its 95% interval."""
    trials: pd.DataFrame = field(repr=False)
    """The options and depth of each trial on the tuning data, as in trials.tsv."""
    summary: str
    """The conclusion in words."""


def tune(
    suite: str | PathLike[str],
    *,
    out: str | PathLike[str],
    threads: int | None = None,
    cluster: str | None = None,
) -> Tuning:
    """Search a recipe's options for depth at an equal error rate, and test the best on other data.

    Parameters
    ----------
    suite
        A YAML file with a part `tune`, or the folder of a tuning to repeat.
    out
        The folder for recipe.yaml and report.html. Finished searches in it are reused.
    threads
        The number of threads. By default all cores.
    cluster
        "local:N" or the address of a Dask scheduler, to spread each trial's searches.

    Returns
    -------
    Tuning
        The recipe is changed only if the held-out seeds or runs confirm a gain.

    Examples
    --------
    >>> from diarena_benchmarks import tune
    >>> print(tune("suite.yaml", out="tuned").summary)  # doctest: +SKIP
    """
    checked, out, hashes = read_suite(suite), Path(out).absolute(), Hashes()
    space, threads = read_space(checked), api.threads_for(threads, cluster)
    datasets = [checked.datasets[name] for name in space.method.datasets]
    for data in datasets:
        if not (data.designs or data.truth or data.has_entrapments):
            raise data.entry.fault(
                "",
                f"data set '{data.name}' cannot show an error rate, so tuning would reward false "
                "calls. Add 'entrapment: shuffled'.",
            )
    samples, entry = split(datasets, hashes, checked.entry), space.method.entry
    inputs = [*checked.inputs(), checked.entry.path, entry.located(entry.text("recipe"))]
    api.check_outputs([out / "recipe.yaml", out / "results.tsv", out / "trials.tsv"], inputs)
    record = Record(checked, out, hashes)
    with api.locked(out), api.executor_for(cluster) as executor:
        cases = {data.name: prepare(data, out / "data", hashes) for data in datasets}
        bench = _Bench(checked, samples, Plan(out / "cells", hashes, threads), executor)
        start = replace(space.method, name="start", baseline="", holds_calibration=False)
        tried = _tried(space, start, bench, samples.cases(cases, samples.tuning))

        # Only now are the held-out samples searched, and by one candidate alone.
        best, methods = telling.best_of(tried), [start]
        if best.number:
            recipe = space.recipe(best.values)
            methods.append(replace(start, name="best trial", recipe=recipe, baseline=start.name))
        held = samples.cases(cases, samples.held_out)
        tested = [bench.trials(method, held) for method in methods]
        gain, objection = _tested(bench.score(tested[0]), bench.score(tested[-1]), best)
        confirmed = bool(not objection and gain[1] > 0)
        chosen = methods[-1 if confirmed else 0].recipe
        assert chosen is not None
        summary = telling.summary(tried, samples, gain, confirmed, objection)

        output, table = Output(out, "tune"), telling.table_of(tried)
        output.add("recipe.yaml", recipe_text(chosen))
        output.add("trials.tsv", table)
        shown = replace(checked, methods={method.name: method for method in methods})
        result = judge(with_others(shown, [trial for own in tested for trial in own]), out)
        page = telling.page(space, tried, samples, summary, output)
        write_folder(shown, result, record, output, telling.methods(space, tried, samples), **page)
    return Tuning(out, chosen, confirmed, gain, table, summary)


@dataclass(frozen=True)
class _Bench:
    suite: Suite
    samples: Split
    plan: Plan
    executor: Any

    def trials(self, method: Method, cases: Cases) -> list[Trial]:
        every = [case for own in cases.values() for case in own]
        for case in every:
            self.plan.add(case, method)
        cells = dict.fromkeys(self.plan.of[case, method.name] for case in every)
        run_cells([cell for cell in cells if not cell.record], self.executor)
        return [t for own in cases.values() for t in trials_of([method], own, self.plan, {})]

    def score(self, trials: list[Trial]) -> Score:
        return score_of(trials, self.suite, self.samples)


def _tried(space: Space, start: Method, bench: _Bench, cases: Cases) -> list[telling.Tried]:
    first = bench.score(bench.trials(start, cases))
    if first.failure:
        raise InputError(f"Tuning cannot start from '{space.method.name}'. {first.failure}")
    tried = [telling.Tried(0, {}, first.depth.mean(), first.objection(first))]

    def depth_of(values: dict[str, Any]) -> float:
        number = len(tried)
        try:
            method = replace(start, name=f"trial {number}", recipe=space.recipe(values))
            score = bench.score(bench.trials(method, cases))
        except InputError as error:  # values that are each allowed, but not together
            score = Score(pd.Series(dtype=float), {}, str(error).removeprefix("--set "))
        tried.append(
            own := telling.Tried(number, values, score.depth.mean(), score.objection(first))
        )
        api.log.info("%s", own)
        return 0 if own.objection else own.depth

    api.log.info("%s", tried[0])
    sampling.search(space, depth_of)
    return tried


def _tested(
    start: Score, own: Score, best: telling.Tried
) -> tuple[tuple[float, float, float], str]:
    """The gain with its interval, and any objection to the recipe."""
    unknown = (float("nan"),) * 3
    if not best.number:
        return (0.0, 0.0, 0.0), own.objection(start)
    if start.failure:
        return (
            unknown,
            f"There is nothing to compare it with, for want of the start. {start.failure}",
        )
    if own.failure:
        return unknown, own.failure
    mean, low, high = map(float, paired_interval(own.depth - start.depth, counts=True))
    return (mean, low, high), own.objection(start)
