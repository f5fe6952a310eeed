"""Whether q-values hold on real spectra, with libraries that are mostly absent from the run.

The yardstick's absent.py makes each library: the measured human precursors that elute near a real
run, and many that cannot be in it. Honest q-values call no more of those than they claim.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

import diarena

RUNS = {  # with the iRT range of their peptides
    "hela": ("HeLa_16mzst.mzML", 5, 17),
    "hoof": ("Hoofnagle_10xDil_SWATH_01.mzXML", 37, 49),
}
PREDICTED = {
    "rice": "reviewed_rice.fasta.gz",
    "yeast": "yeast_2021_04_reviewed.fasta.gz",
    "ecoli": "REF_EColi_K12_UPS1_combined.fasta.gz",
}
KINDS = ("spyogenes", "elsewhere", *PREDICTED)
DIGEST = ["digest.charge=2,3", "digest.missed_cleavages=0", "digest.precursor_mz=400,1000"]


def absent(shared: Path, *arguments: object) -> str:
    command = [sys.executable, "-B", shared / "yardstick/absent.py", *arguments]
    return subprocess.check_output([*map(str, command)], text=True)


def library(shared: Path, work: Path, run: str, kind: str) -> Path:
    if not (file := work / f"{run}-{kind}.diarena").exists():
        source = work / f"{kind}.tsv" if kind in PREDICTED else kind
        if kind in PREDICTED and not Path(source).exists():
            diarena.predict_library(
                shared / "data/fasta" / PREDICTED[kind], source, overrides=DIGEST
            )
        absent(shared, "make", source, *RUNS[run][1:], text := file.with_suffix(".tsv"))
        diarena.convert_library(text, file)
        text.unlink()
    return file


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path("../shared"), help="holds data/")
    parser.add_argument("--out", type=Path, default=Path("out/bench/real-decoys"))
    parser.add_argument("--recipes", nargs="+", default=["diann", "hybrid"])
    parser.add_argument("--kinds", nargs="+", default=KINDS, choices=KINDS)
    parser.add_argument("--set", nargs="+", default=[], help="changes to the recipes")
    arguments = parser.parse_args()
    shared, work = arguments.shared, arguments.out
    if not (shared / "data/runs").exists():
        print(
            f"Skipped: there is no {shared / 'data/runs'}. Name the parent of data/ with --shared."
        )
        return
    work.mkdir(parents=True, exist_ok=True)

    def show(recipe: str, label: str, reports: list[Path]) -> None:
        figures = json.loads(absent(shared, "count", *reports))
        print(json.dumps({"recipe": recipe, "set": label, **figures}), flush=True)

    for recipe in arguments.recipes:
        groups: dict[str, list[Path]] = {}
        for run, (file, *_) in RUNS.items():
            for kind in arguments.kinds:
                result = diarena.search(
                    shared / "data/runs" / file,
                    library=library(shared, work, run, kind),
                    out=work / f"{recipe}-{run}-{kind}",
                    recipe=recipe,
                    overrides=arguments.set,
                    qvalue=0.2,
                )
                show(recipe, f"{run}, {kind}", [report := result.folder / "report.tsv"])
                for group in (run, "predicted" if kind in PREDICTED else "measured", "all"):
                    groups.setdefault(group, []).append(report)
        for group, reports in groups.items():
            show(recipe, group, reports)


if __name__ == "__main__":
    main()
