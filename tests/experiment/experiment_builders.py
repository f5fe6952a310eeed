"""Small libraries and run results, written out by hand or generated with known truth."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from diarena.data.library import Fragments, Library
from diarena.experiment.proteins.index import read_database
from diarena.experiment.tables import write_tables
from diarena.recipe.recipe import Recipe
from diarena.run.run_result import RunResult

ROOT = Path(__file__).parents[2]
_SCRIPT = runpy.run_path(str(ROOT / "benchmarks" / "scripts" / "many_runs.py"))
Generated = _SCRIPT["Generated"]


def library_of(fragments=None, **columns):
    """Four y ions for each precursor, unless `fragments` has its own."""
    table = pd.DataFrame({"charge": 2, "mz": 500.0} | columns)
    if "sequence" not in table:
        table["sequence"] = ["A" * (5 + row) + "K" for row in range(len(table))]
    if "modified_sequence" not in table:
        table["modified_sequence"] = table["sequence"]
    owner, rank = np.divmod(np.arange(4 * len(table)), 4)
    ions = {"mz": 300.0 + 100 * rank, "series": ord("y"), "number": rank + 3} | (fragments or {})
    return Library.build(table, owner, Fragments.build(intensity=1 / (rank + 1), **ions))


def run_of(name, fragments, quality=None, facts=None, **columns):
    """Targets at q = 0.001 with these fragment quantities; no decoy was searched."""
    size, floats = len(fragments), pa.list_(pa.float32())
    singles = dict.fromkeys(_SCRIPT["UNMEASURED"], np.nan) | {
        "precursor": np.arange(size, dtype=np.int32),
        "decoy": False,
        "score": 1.0,
        "q_value": 0.001,
        "evidence": 1.0,
        "scan": 7,
        "rt": 10.0,
        "rt_start": 9.9,
        "rt_stop": 10.1,
        "quantity": [np.nansum(row, dtype=float) for row in fragments],
    }
    table = {key: np.broadcast_to(value, size) for key, value in (singles | columns).items()}
    table["fragment_raw"] = table["fragment_corrected"] = pa.array(fragments, floats)
    table["fragment_quality"] = pa.array(quality or [[1.0] * len(f) for f in fragments], floats)
    facts = {"targets": size, "decoys": 0} | (facts or {})
    return RunResult(name, pa.table(table), None, (), facts, path=f"data/{name}.mzML")


def stored(folder, runs):
    files = []
    for run in runs:
        files.append(folder / f"{run.name}.parquet")
        run.save(files[-1])
    return files


def summarised(folder, library, runs, *overrides, fasta=()):
    recipe = Recipe.load("diann", overrides)
    write_tables(folder, library, stored(folder, runs), recipe, read_database(fasta, recipe))
    return pd.read_parquet(folder / "report.parquet")


def table_in(folder, name):
    return pd.read_csv(folder / name, sep="\t")
