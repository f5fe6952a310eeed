"""Repeat the figures of docs/yardstick.md on an outside yardstick and on the real HeLa slice.

The yardstick is a folder with make.py, score.py and baseline.py, which share no code with Diarena.
Run it on an otherwise idle machine: each search is timed between two baselines.
"""

import argparse
import itertools
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import pandas as pd

SETS = {
    "small": ["small"],
    "tof": ["tof"],
    "lfq": ["lfq"],
    "large": ["large"],
    "lifelike-hela": ["hela"],
    "lifelike-cohort": ["cohort"],
    "30-ppm-off": ["small", "--set", "ppm_offset=30", "seed=11"],
    "3-s-peaks": ["small", "--set", "fwhm_s=3", "seed=12"],
    "noisy-library": ["small", "--set", "library_error=1.0", "seed=13"],
    "90-pct-absent": ["small", "--set", "absent=0.9", "seed=14"],
    "blank": ["small", "--set", "absent=1", "seed=15"],
}
SWAPS = {
    "extraction": "diana",
    "peak_detection": "diana",
    "scoring": "diana",
    "classification": "pyprophet",
    "fdr": "pyprophet",
    "quantification": "diana",
}


def python(*arguments: object) -> str:
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def timed_search(runs: list[Path], out: Path, flags: list[str]) -> dict[str, Any]:
    shutil.rmtree(out, ignore_errors=True)
    start = time.perf_counter()
    python("-m", "diarena", "search", *runs, "--out", out, "--qvalue=0.1", "--threads=2", *flags)
    seconds = time.perf_counter() - start
    provenance = json.loads((out / "provenance.json").read_bytes())
    return {"seconds": round(seconds, 1), "memory_mb": round(provenance["peak_memory_mb"])}


def simulated(
    shared: Path, name: str, work: Path, flags: list[str], library_free: bool
) -> dict[str, Any]:
    tools, data, out = shared / "yardstick", work / "sets" / name, work / "searches" / name
    if not (data / "truth.tsv").exists():
        maker = "lifelike.py" if name.startswith("lifelike") else "make.py"
        python(tools / maker, SETS[name][0], data, *SETS[name][1:])
    runs = sorted(data.glob("*.mzML"))
    source = (
        f"--fasta={data / 'proteins.fasta'}"
        if library_free
        else f"--library={data / 'library.tsv'}"
    )
    before = float(python(tools / "baseline.py", *runs))
    cost = timed_search(runs, out, [source, *flags])
    baseline = (before + float(python(tools / "baseline.py", *runs))) / 2
    figures = json.loads(python(tools / "score.py", data / "truth.tsv", out / "report.parquet"))
    return figures | cost | {"baselines": round(cost["seconds"] / baseline, 1)}


def real(shared: Path, work: Path, flags: list[str], library_free: bool) -> dict[str, Any]:
    data, out = shared / "data", work / "searches" / "hela"
    source = f"--library={data / 'libraries/human_measured_library.tsv.gz'}"
    if library_free:
        source = f"--fasta={data / 'fasta/human_swissprot.fasta.gz'}"
    cost = timed_search([data / "runs/HeLa_16mzst.mzML"], out, [source, *flags])
    report = pd.read_parquet(out / "report.parquet")
    rough = pd.read_csv(data / "runs/HeLa_16mzst.rough_hits.tsv", sep="\t")
    ions = report["Stripped.Sequence"].str.replace("I", "L") + report["Precursor.Charge"].astype(
        str
    )
    is_rough = ions.isin(rough["peptide"].str.replace("I", "L") + rough["charge"].astype(str))
    figures = {}
    for percent in (1, 5):
        called = report["Q.Value"] <= percent / 100
        figures[f"calls_at_q{percent}"] = int(called.sum())
        figures[f"rough_hits_at_q{percent}"] = int((called & is_rough).sum())
    return figures | cost


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Other flags go to diarena search.", allow_abbrev=False
    )
    parser.add_argument(
        "--shared", type=Path, default=Path("../shared"), help="holds yardstick/ and data/"
    )
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--sets", nargs="+", default=["hela", *SETS], choices=["hela", *SETS])
    parser.add_argument("--recipes", nargs="+", default=["diann", "hybrid"])
    parser.add_argument("--library-free", action="store_true")
    parser.add_argument("--mixes", action="store_true", help="all 64 mixes of both engines' stages")
    arguments, flags = parser.parse_known_args()
    if not (arguments.shared / "yardstick").is_dir():
        print(
            f"Skipped: there is no {arguments.shared / 'yardstick'}. Name its parent with --shared."
        )
        return
    methods = [[f"--recipe={recipe}"] for recipe in arguments.recipes]
    if arguments.mixes:
        choices = [
            (f"--set={stage}=diann", f"--set={stage}={other}") for stage, other in SWAPS.items()
        ]
        methods = [["--recipe=diann", *mix] for mix in itertools.product(*choices)]
    for name, method in itertools.product(arguments.sets, methods):
        settings = arguments.out, [*method, *flags], arguments.library_free
        found = (
            real(arguments.shared, *settings)
            if name == "hela"
            else simulated(arguments.shared, name, *settings)
        )
        print(json.dumps({"set": name, "flags": " ".join(settings[1]), **found}), flush=True)


if __name__ == "__main__":
    main()
