"""Time and memory of alignment and transfer in many runs, and that resuming changes nothing.

    python benchmarks/scripts/many_transfers.py SCRATCH_DIR --runs 364 [--cluster local:1]

A few tiny runs are simulated and searched. Each then stands for many under other names, so that
nearly all the time goes to the step that is measured.
"""

import argparse
import hashlib
import json
import os
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import diarena
from diarena.formats.runs.fast_form import SUFFIX, write_run
from diarena.run.clock import peak_memory_mb
from diarena.run.inputs import read_run
from diarena.run.run_result import RunResult
from diarena.store.folder import writing
from diarena.study.executors import executor_for
from diarena.study.run_loader import RunLoader
from diarena.study.search_pass import SearchPass
from diarena.study.study import Study
from diarena.study.transferring import transfer_runs
from diarena_benchmarks.simulation import Design, simulate

TINY = Design(precursors=250, interference=1, minutes=2, windows=2, noise=30, replicates=4)
RECIPE = diarena.Recipe.load("hybrid", {"search.second_pass": False, "qc.html": False})
HASHED = ("precursor", "rt", "quantity", "q_value", "pep")


def multiplied(first: diarena.Result, count: int, folder: Path) -> list[tuple[Path, Path]]:
    """For each of `count` runs, its spectra and the result of its own search."""
    results, pairs = [first.run(name) for name in first.runs], []
    for own in results:
        run = read_run(Path(own.path), RECIPE.input)
        write_run(folder / (own.name + SUFFIX), run, RECIPE.input, [])
    for number in range(count):
        own, name = results[number % len(results)], f"run{number:04d}"
        spectra, stored = folder / (name + SUFFIX), folder / f"{name}.parquet"
        os.link(folder / (own.name + SUFFIX), spectra)
        replace(own, name=name).with_path(spectra).save(stored)
        pairs.append((spectra, stored))
    return pairs


def transferred(
    first: diarena.Result, pairs: list[tuple[Path, Path]], out: Path, cluster: str | None
) -> dict[str, object]:
    """Transfer, and then again after the results of every tenth run were lost."""
    runs, stored = ({pair[0].stem: pair[side] for pair in pairs} for side in (0, 1))
    figures: dict[str, object] = {}
    with writing(out) as folder, executor_for(cluster) as executor:
        study = Study(runs, folder, executor, RunLoader(RECIPE.input, 1))
        for attempt in ("whole", "resumed"):
            done, cpu = SearchPass(first.library, RECIPE, 1, study, stored), time.process_time()
            files = [*transfer_runs(study, done, "transfer", RECIPE.refinement[0]).values()]
            seconds, hashed, calls = time.process_time() - cpu, hashlib.sha256(), 0
            for result in map(RunResult.load, files):
                for name in HASHED:
                    hashed.update(result.peaks[name].to_numpy().tobytes())
                calls += result.identified()
            figures[attempt] = {
                "cpu_seconds": round(seconds, 1),
                "calls_per_run": round(calls / len(files)),
                "results": hashed.hexdigest()[:12],
            }
            for file in files[::10]:
                file.unlink()
    return figures


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--runs", type=int, default=36)
    parser.add_argument("--cluster", help="as for diarena search; workers' time is not counted")
    arguments = parser.parse_args()
    with TemporaryDirectory(dir=arguments.scratch) as scratch:
        folder = Path(scratch).absolute()
        made = simulate(TINY, folder / "simulated")
        first = diarena.search(
            made.runs, library=made.library, out=folder / "first", recipe=RECIPE, threads=1
        )
        pairs = multiplied(first, arguments.runs, folder)
        figures = transferred(first, pairs, folder / "second", arguments.cluster)
        own = round(first.stats["Precursors.Identified"].mean())
        memory = round(peak_memory_mb())
        print(json.dumps({"runs": len(pairs), "own_calls": own, "peak_mb": memory, **figures}))


if __name__ == "__main__":
    main()
