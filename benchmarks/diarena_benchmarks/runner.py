"""A benchmark: a suite in, tables and a report out."""

from dataclasses import replace
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from diarena import api
from diarena.api import InputError

from .judging import Benchmark, Trial, judge
from .public.proteobench import submissions
from .repeating.record import Record
from .report.output import Output
from .report.page import add_report
from .report.prose import methods_paragraph
from .running.calls import calls_of_report, naive_union
from .running.cases import Case, prepare
from .running.cells import Cell, run_cell
from .running.outcomes import outcome_of
from .running.planning import Plan
from .storage import Hashes
from .suite.methods import Method
from .suite.reading import Suite, read_suite

_Reports: TypeAlias = dict[Path, pd.DataFrame | InputError]


def benchmark(
    suite: str | PathLike[str],
    *,
    out: str | PathLike[str],
    threads: int | None = None,
    cluster: str | None = None,
    timed: bool | None = None,
) -> Benchmark:
    """Run a suite, and write results.tsv and report.html into `out`.

    A wrong suite raises InputError before any method runs.

    Parameters
    ----------
    suite
        A YAML file, the name of a shipped suite, or the folder of a result to repeat.
    out
        The folder for the results. Finished cells in it are reused.
    threads
        The number of threads. By default all cores.
    cluster
        "local:N" or the address of a Dask scheduler, to spread the work over its workers.
    timed
        Search in fresh processes, to measure time and memory; otherwise searches run in this
        process. By default as the suite says.

    Returns
    -------
    Benchmark
        The measures. A method that fails is listed in `.failed`.

    Examples
    --------
    >>> from diarena_benchmarks import benchmark
    >>> done = benchmark("quick", out="bench")  # doctest: +SKIP
    """
    checked, out, hashes = read_suite(suite), Path(out).absolute(), Hashes()
    checked = checked if timed is None else replace(checked, timed=timed)
    threads = api.threads_for(threads, cluster)
    api.check_outputs([out / "results.tsv", out / "differences.tsv"], checked.inputs())
    for method in checked.methods.values():
        if method.skipped:
            api.log.warning("%s is skipped: %s", method.name, method.skipped)
    reports, record = _read_reports(checked), Record(checked, out, hashes)
    with api.locked(out), api.executor_for(cluster) as executor:
        # Real files first: only they can still be refused.
        ordered = sorted(checked.datasets.values(), key=lambda data: bool(data.designs))
        cases = {data.name: prepare(data, out / "data", hashes) for data in ordered}
        plan = Plan(out / "cells", hashes, threads)
        for name in checked.datasets:
            timed_cases = cases[name][: checked.timed_seeds] if checked.timed else []
            for case in cases[name]:
                for method in checked.methods_on(name):
                    if method.searches:
                        plan.add(case, method, timed=case in timed_cases)

        missing = [cell for cell in plan.cells.values() if not cell.record]
        api.log.info("%d cells to run; %d are kept", len(missing), len(plan.cells) - len(missing))
        run_cells(missing, executor)
        trials = [
            trial
            for name in checked.datasets
            for trial in trials_of(checked.methods_on(name), cases[name], plan, reports)
        ]
        result = judge(with_others(checked, trials), out)
        _warn_of_winners(checked, result)
        output = Output(out, "benchmark")
        for name, table in submissions(trials, cases):
            output.add(name, table)
        write_folder(checked, result, record, output)
    return result


def run_cells(cells: list[Cell], executor: Any) -> None:
    for wave in ([c for c in cells if not c.after], [c for c in cells if c.after]):
        by_folder = {cell.folder: cell for cell in wave}
        for cell, error in executor.map(run_cell, None, wave):
            if error is not None:  # its worker died
                by_folder[cell.folder].note(repr(error))


def write_folder(
    suite: Suite, result: Benchmark, record: Record, output: Output, before: str = "", **more: Any
) -> None:
    """`before` starts the paragraph on the methods, and `more` goes to the page."""
    methods = before + methods_paragraph(suite, result, version("diarena"))
    add_report(suite, result, output, methods, **more)
    for name, content in record.files(methods).items():
        output.add(name, content)
    output.close(suite.inputs())
    record.compare()


def _warn_of_winners(suite: Suite, result: Benchmark) -> None:
    """The best of several settings is partly the luckiest."""
    for dataset in suite.datasets:
        trials = {t.method: t for t in result.trials if t.dataset == dataset and t.outcome}
        grids: dict[str, list[str]] = {}
        for name in result.ranking(dataset).index if trials else ():
            if name in trials and "grid" in (method := suite.methods[name]).entry:
                grids.setdefault(method.baseline or name, []).append(name)
        for baseline, (best, *others) in grids.items():
            if others and best != baseline:
                trials[best].notes.append(
                    f"It is the best of {len(others) + 1} settings on the data that chose it, so "
                    "its lead is likely too large. Confirm it on other runs or seeds, as 'diarena "
                    "tune' does."
                )


def _read_reports(suite: Suite) -> _Reports:
    """An unreadable one fails its method, and is told at once. With no other, the job fails."""
    reports: _Reports = {}
    for method in suite.methods.values():
        for path in sorted({*method.reports.values()} - reports.keys()):
            try:
                with method.entry.blamed("report"):
                    reports[path] = calls_of_report(api.read_report(path))
            except InputError as error:
                reports[path] = error
    errors = [report for report in reports.values() if isinstance(report, InputError)]
    searches = any(method.searches for method in suite.methods.values())
    if errors and len(errors) == len(reports) and not searches:
        raise errors[0]
    for fault in errors:
        api.log.error("%s The other methods go on.", fault)
    return reports


def trials_of(
    methods: list[Method], cases: list[Case], plan: Plan, reports: _Reports
) -> list[Trial]:
    dataset, trials = cases[0].data.name, []
    found: dict[str, dict[Case, pd.DataFrame]] = {}
    for method in methods:
        cells = [plan.of[case, method.name] for case in cases if (case, method.name) in plan.of]
        records = [cell.record for cell in cells]
        trial = Trial(dataset, method.name, method.baseline, cells=[cell.folder for cell in cells])
        report = reports[method.reports[dataset]] if method.reports else None
        if isinstance(report, InputError):
            trials.append(replace(trial, notes=[str(report)]))
            continue
        if failure := _failure(method, [cell for cell in cells if not cell.record], found):
            api.log.error("%s failed on %s. %s", method.name, dataset, failure[0])
            trials.append(replace(trial, notes=[failure[0]], log=failure[1]))
            continue
        if cells:
            tables = [pd.read_parquet(cell.folder / "calls.parquet") for cell in cells]
        elif method.union:
            tables = [
                naive_union({part: found[part][case] for part in method.union}) for case in cases
            ]
        else:
            tables = [report] * len(cases)
        found[method.name] = dict(zip(cases, tables, strict=True))
        costs = [
            r["cost"]
            for r, c in zip(records, cells, strict=True)
            if r and (c.timed or c.is_outside)
        ]
        outcome, notes = outcome_of(found[method.name], method.recipe, costs)
        trials.append(replace(trial, outcome=outcome, notes=notes))
    return trials


def _failure(method: Method, failed: list[Cell], found: dict) -> tuple[str, str] | None:
    """A sentence, and the end of the log."""
    if failed:
        log = failed[0].log_tail()
        last_line = log.rpartition("\n")[2].strip()
        return f"{last_line[-600:]} Its log is {failed[0].log}", log
    if lacking := [part for part in method.union if part not in found]:
        return f"It needs the calls of {lacking[0]}, which failed.", ""
    return None


def with_others(suite: Suite, trials: list[Trial]) -> list[Trial]:
    calls = {(t.dataset, t.method): t.outcome.calls for t in trials if t.outcome}
    for trial in trials:
        if trial.outcome:
            peers = {
                m: c for (d, m), c in calls.items() if d == trial.dataset and m != trial.method
            }
            reference = suite.datasets[trial.dataset].entry.text("reference")
            trial.outcome = replace(
                trial.outcome, peers=peers, reference=calls.get((reference, trial.method))
            )
    return trials
