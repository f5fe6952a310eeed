"""A pass that keeps each run's result, and adds what the run's priors find."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TypeAlias

import numpy as np

from diarena.data.arrays import Floats, Ints
from diarena.data.calibration import Calibration
from diarena.data.priors import Priors
from diarena.errors import InputError
from diarena.log import log, muted
from diarena.recipe.recipe import Recipe
from diarena.recipe.stamps import hash_of
from diarena.run.clock import Clock
from diarena.run.search_space import SearchSpace
from diarena.run.searcher import Searcher
from diarena.run.transfer import Transfers, search_transfers
from diarena.run.transfer_rates import with_transfers
from diarena.stages import checks
from diarena.stages.alignment import Alignment
from diarena.stages.refinement import Refinement
from diarena.statistics import CONFIDENT
from diarena.study.run_loader import LoadedRun
from diarena.study.search_pass import SearchPass
from diarena.study.searching import is_reusable
from diarena.study.study import Study
from diarena.threads import using_threads

_Times: TypeAlias = Mapping[str, Mapping[str, float]]  # as `RunResult.stages`
_RUNS_AT_ONCE = 64  # whose priors are in memory; enough to keep a cluster's workers busy


@dataclass(frozen=True)
class _Job:
    space: SearchSpace
    recipe: Recipe
    threads: int


@dataclass(frozen=True)
class _Task:
    priors: Priors
    calibration: Calibration
    called: Ints
    called_rt: Floats


def transfer_runs(
    study: Study, done: SearchPass, label: str, refinement: Refinement
) -> dict[str, Path]:
    """For each run that has not failed, its stored result with the transfers."""
    for run in (done.run(name, []) for name in done.runs):
        if "spectra" in run.facts:
            continue
        if done.recipe.search.second_pass:
            raise InputError(f"{run.path}: a second pass needs spectra. Leave out --second-pass.")
        log.info("%s holds no spectra, so nothing is transferred between the runs", run.path)
        return dict(done._files)
    job = _Job(SearchSpace(done.library, done.recipe.seed), done.recipe, study.threads)
    files: dict[str, Path] = {}
    stamps: dict[str, dict[str, str]] = {}

    def store(name: str, transfers: Transfers | None, times: _Times) -> None:
        own = done.run(name)
        result = with_transfers(own, transfers, done.library)
        facts = {**own.facts, **_facts(done.alignments[name])}
        stages = {**own.stages, **times}
        replace(result, facts=facts, stages=stages, stamp=stamps[name]).save(files[name])
        counts = (f"{run.identified():,}" for run in (result, own))
        log.info("%s: %s precursors at 1%% FDR with transfers, %s without", name, *counts)

    remaining = priors_by_run(done, label, refinement)
    while some := [*islice(remaining, _RUNS_AT_ONCE)]:
        tasks = {}
        for name, priors in some:
            own = done.run(name, ["precursor", "rt", "q_value"])
            made_from = [_hash(priors), _facts(done.alignments[name])]
            stamps[name] = {**own.stamp, "priors": hash_of(made_from)}
            files[name] = study.folder.run_file(name, hash_of(stamps[name]))
            if is_reusable(study, files[name], name):
                continue
            precursor, rt, q_value = (
                own.peaks[column].to_numpy() for column in ("precursor", "rt", "q_value")
            )
            # Without q-values of its own, the run could not give them to a merged list.
            if priors and len(priors.precursor) and own.calibration and np.isfinite(q_value).all():
                called = q_value <= CONFIDENT
                tasks[name] = _Task(priors, own.calibration, precursor[called], rt[called])
            else:
                store(name, None, {})
        for name, (transfers, times) in study.for_runs(_transfer, job, tasks):
            store(name, transfers, times)
    return {name: file for name, file in files.items() if name in study.runs}


def priors_by_run(
    done: SearchPass, label: str, refinement: Refinement
) -> Iterator[tuple[str, Priors | None]]:
    done.alignments  # noqa: B018  # first, so that a fault in them is not blamed on the refinement
    with checks.blamed("refinement", label):
        checks.require(refinement.refine(done) is done.library, "with priors, keep the library.")
        for name, priors in zip(done.runs, refinement.priors(done), strict=True):
            yield name, checks.checked_priors(done.library, priors)


def _transfer(job: _Job, loaded: LoadedRun, task: _Task) -> tuple[Transfers | None, _Times]:
    clock = Clock()
    # The stages' warnings are worded for a whole search, and the run's own has given them.
    with using_threads(job.threads), muted(), clock.whole_stage("transfer"):
        searcher = Searcher(job.space, loaded.run, job.recipe, job.threads, Clock())
        found = search_transfers(
            searcher, task.calibration, task.priors, task.called, task.called_rt
        )
    return found, clock.stages


def _hash(priors: Priors | None) -> str:
    hashed = hashlib.sha256()
    for array in vars(priors).values() if priors else ():
        hashed.update(b"" if array is None else np.ascontiguousarray(array).tobytes())
    return hashed.hexdigest()


def _facts(alignment: Alignment | None) -> dict[str, dict[str, list[float]]]:
    if alignment is None:
        return {}
    curves = alignment.rt_map.library, alignment.rt_map.minutes, alignment.scatter
    return {
        "alignment": dict(zip(("common", "minutes", "scatter"), map(list, curves), strict=True))
    }
