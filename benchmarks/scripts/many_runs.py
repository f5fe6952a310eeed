"""Time, memory and true error rates of the step across runs, on generated per-run results.

    python benchmarks/scripts/many_runs.py SCRATCH_DIR --runs 364

No spectra are simulated: scores and quantities are drawn. A false precursor keeps part of its
score from run to run, as an interference does.
"""

import argparse
import json
import shutil
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from diarena.data.library import Fragments, Library
from diarena.experiment.tables import write_tables
from diarena.recipe.recipe import Recipe
from diarena.run.clock import peak_memory_mb
from diarena.run.run_result import RunResult
from diarena.statistics import decoy_q_values

FRAGMENTS = 6
UNMEASURED = (
    *("pep", "predicted_rt", "observed_library_rt", "ms1_area", "ms1_quality", "fwhm"),
    *("ms1_ppm", "ms1_ppm_corrected", "ms2_ppm", "ms2_ppm_corrected"),
)


@dataclass
class Generated:
    """A library of targets and then their decoys, and a sample whose truth is known."""

    targets: int = 100_000
    expressed: float = 0.65  # the share of the proteins that are in the sample
    seed: int = 0

    def __post_init__(self) -> None:
        rng, size = np.random.default_rng(self.seed), self.targets
        peptide = np.cumsum(rng.random(size) < 0.8)
        weight = rng.lognormal(0, 0.9, size // 10)
        protein = np.sort(rng.choice(len(weight), size + 1, p=weight / weight.sum()))[peptide]
        other = np.where(rng.random(size + 1)[peptide] < 0.1, protein ^ 1, protein) % len(weight)
        in_sample = rng.random(len(weight)) < self.expressed
        self.proteins = {f"P{number}" for number in np.flatnonzero(in_sample)}
        self.present = np.r_[in_sample[protein] | in_sample[other], np.zeros(size, bool)]
        level = rng.normal(0, 1.5, len(weight))[protein] + rng.normal(0, 1.5, size)
        self.level, self.rt = np.tile(level, 2), np.tile(rng.uniform(0, 60, size), 2)
        self.luck = np.r_[rng.normal(size=size + 1)[peptide], rng.normal(size=size + 1)[peptide]]

        letters = rng.choice(np.frombuffer(b"ACDEFGHLMNPQSTVWY", "S1"), (2, size + 1, 13))
        sequence = pd.Series(letters[:, peptide].copy().view("S13").ravel().astype(str)) + "K"
        ids = [f"P{a}" if a == b else f"P{a};P{b}" for a, b in zip(protein, other, strict=True)] * 2
        table = pd.DataFrame(
            {
                "modified_sequence": sequence,
                "sequence": sequence,
                "charge": 2 + sequence.groupby(sequence).cumcount(),
                "mz": np.tile(rng.uniform(400, 1000, size), 2),
                "rt": self.rt,
                "decoy": np.arange(2 * size) >= size,
                "partner": np.r_[np.full(size, -1), np.arange(size)],
                "protein_ids": ids,
                "genes": pd.Series(ids).str.replace("P", "G"),
            }
        )
        owner, rank = np.divmod(np.arange(2 * size * FRAGMENTS), FRAGMENTS)
        ions = Fragments.build(
            rng.uniform(300, 1500, len(rank)), 1 / (rank + 1), ord("y"), rank + 3
        )
        self.library = Library.build(table, owner, ions)

    def run(self, number: int, blank: bool = False) -> RunResult:
        rng, size = np.random.default_rng([self.seed, number]), 2 * self.targets
        decoy, present = np.arange(size) >= self.targets, self.present & (not blank)
        score = 0.5 * self.luck + np.sqrt(0.75) * rng.normal(size=size)
        score += present * np.maximum(self.level + 4, 0)
        score[~decoy & (score < -1)] = -np.inf  # an engine may reject poor targets, but no decoys
        score *= rng.uniform(0.5, 2)  # each run has its own classifier
        amount = np.exp2(14 + self.level + rng.normal(0, 0.5) + rng.normal(0, 0.2, size))
        fragments = np.outer(amount, 1 / np.arange(1, FRAGMENTS + 1))
        rt = self.rt + rng.normal(0, 0.1, size)
        singles = {"rt": rt, "rt_start": rt - 0.1, "rt_stop": rt + 0.1, "evidence": score}
        singles |= {"quantity": fragments.sum(axis=1)} | dict.fromkeys(UNMEASURED, rng.random(size))
        lists = {"raw": fragments, "corrected": fragments, "quality": rng.random(fragments.shape)}
        offsets = np.arange(size + 1, dtype=np.int32) * FRAGMENTS
        columns = {
            "precursor": np.arange(size, dtype=np.int32),
            "decoy": decoy,
            "score": score,
            "q_value": decoy_q_values(score, decoy),
            "scan": (rt * 1000).astype(np.int32),
            **{name: values.astype(np.float32) for name, values in singles.items()},
            **{
                f"fragment_{name}": pa.ListArray.from_arrays(offsets, values.astype("f4").ravel())
                for name, values in lists.items()
            },
        }
        facts = {"targets": self.targets, "decoys": self.targets}
        name = f"run{number:04d}"
        return RunResult(name, pa.table(columns), None, (), facts, path=f"{name}.mzML")

    def false_shares(self, report: Path, level: float = 0.01) -> dict[str, tuple[int, int]]:
        """For each q-value, the false calls and all calls at `level`, among the report's rows."""
        ids = set(self.library.ids[self.present])
        precursors, groups, false, calls = set(), set(), 0, 0
        names = ["Precursor.Id", "Protein.Group", "Global.Q.Value", "Global.PG.Q.Value"]
        with pq.ParquetFile(report) as file:
            for run in range(file.num_row_groups):
                rows = file.read_row_group(run, [*names, "PG.Q.Value"]).to_pandas()
                precursors |= set(rows["Precursor.Id"][rows["Global.Q.Value"] <= level].to_list())
                groups |= set(rows["Protein.Group"][rows["Global.PG.Q.Value"] <= level].unique())
                passed = rows["Protein.Group"][rows["PG.Q.Value"] <= level].unique()
                false, calls = false + self._absent(passed), calls + len(passed)
        return {
            "Global.Q.Value": (len(precursors - ids), len(precursors)),
            "Global.PG.Q.Value": (self._absent(groups), len(groups)),
            "PG.Q.Value": (false, calls),
        }

    def _absent(self, groups: Iterable[str]) -> int:
        return sum(self.proteins.isdisjoint(group.split(";")) for group in groups)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scratch", type=Path, help="about 100 MB are needed for each run")
    parser.add_argument("--runs", type=int, default=36)
    parser.add_argument("--targets", type=int, default=Generated.targets)
    arguments = parser.parse_args()
    generated, folder = Generated(arguments.targets), arguments.scratch / "many_runs"
    folder.mkdir(parents=True)
    try:
        files = [folder / f"{number}.parquet" for number in range(arguments.runs)]
        for number, file in enumerate(files):
            generated.run(number).save(file)
        recipe, wall, cpu = Recipe.load(), time.perf_counter(), time.process_time()
        write_tables(folder, generated.library, files, recipe, None)
        figures = {
            "runs": len(files),
            "seconds": round(time.perf_counter() - wall, 1),
            "cpu_seconds": round(time.process_time() - cpu, 1),
            "peak_memory_mb": round(peak_memory_mb()),
            "rows_per_run": pq.read_metadata(folder / "report.parquet").num_rows // len(files),
            "false_and_all_calls": generated.false_shares(folder / "report.parquet"),
        }
        print(json.dumps(figures))
    finally:
        shutil.rmtree(folder)


if __name__ == "__main__":
    main()
