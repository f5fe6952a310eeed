"""Whether decoys match real spectra as often as absent peptides do, on the real HeLa slice.

The library holds the measured precursors that elute near the slice, and many that cannot be in it,
with RTs moved into it. Fair decoys make up half of the best-scoring false matches.
"""

import argparse
import itertools
import json
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import diarena
from diarena.api import Library, read_fasta

RUN = "runs/HeLa_16mzst.mzML"
PROTEOME = ("human_swissprot.fasta.gz", "0602_Universal_Contaminants_full_tags.fasta")
FAR = 20  # in iRT: about a seventh of the gradient
DEPTHS = (30, 100, 300, 1000)


def rice(data: Path, work: Path) -> Library:
    """Predicted precursors of rice peptides that no human protein or contaminant has."""
    proteins = read_fasta([data / "fasta" / name for name in PROTEOME])["sequence"]
    present = set(re.split("(?<=[KR])|,M?", ",".join(proteins).replace("I", "L")))
    settings = ["digest.charge=2,3", "digest.missed_cleavages=0", "digest.precursor_mz=400,1000"]
    file = work / "rice.diarena"
    diarena.predict_library(data / "fasta/reviewed_rice.fasta.gz", file, overrides=settings)
    library = diarena.read_library(file)
    return library.take(~library.precursors["sequence"].str.replace("I", "L").isin(present).values)


def libraries(data: Path, work: Path) -> Iterator[tuple[str, Path, pd.Series]]:
    """For each kind of absent precursor: its name, a library file with them, and their ids."""
    measured = diarena.read_library(file := data / "libraries/human_measured_library.tsv.gz")
    found = diarena.StepwiseSearch(data / RUN, library=file).after("fdr")
    hits = found.query("q_value <= 0.01 and not decoy")
    rt = measured.precursors["rt"].to_numpy()
    own_rt = rt[measured.ids.isin(hits["id"])]
    is_far = np.abs(rt - np.median(own_rt)) > FAR
    for name, absent in (("elsewhere", measured.take(is_far)), ("rice", rice(data, work))):
        absent.precursors["rt"] = np.random.default_rng(0).choice(own_rt, len(absent))
        file = work / f"with-{name}.tsv"
        diarena.write_library(Library.concat([measured.take(~is_far), absent]), file)
        yield name, file, absent.ids


def false_matches(steps: diarena.StepwiseSearch, absent_ids: pd.Series) -> dict[str, Any]:
    """Pairs of counts: absent targets, and their own decoys per target, among the best of both."""
    searched, found = steps.after("decoys"), steps.after("fdr").query("kept")
    is_decoy = searched["decoy"].to_numpy()
    target = np.where(is_decoy, searched["partner"], searched["precursor"])
    is_false = searched["id"].isin(absent_ids).to_numpy()[target]
    per_target = (is_false & is_decoy).sum() / (is_false & ~is_decoy).sum()
    ranked = found[is_false[found["precursor"]]].sort_values("score", ascending=False)
    counts = np.cumsum([~ranked["decoy"], ranked["decoy"] / per_target], axis=1)
    ends = np.searchsorted(counts.sum(axis=0), DEPTHS)
    figures = {
        f"top_{n}": counts[:, end].round(1).tolist() for n, end in zip(DEPTHS, ends, strict=True)
    }
    for percent in (1, 5):
        called = found.query(f"q_value <= {percent / 100} and not decoy")["precursor"]
        figures[f"calls_and_absent_at_q{percent}"] = [len(called), int(is_false[called].sum())]
    return {"absent": len(absent_ids), **figures}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shared", type=Path, default=Path("../shared"), help="holds data/")
    parser.add_argument("--decoys", nargs="+", default=["diann", "hybrid"])
    parser.add_argument("--recipes", nargs="+", default=["diann", "hybrid"])
    arguments = parser.parse_args()
    data = arguments.shared / "data"
    if not (data / RUN).exists():
        print(f"Skipped: there is no {data / RUN}. Name the parent of data/ with --shared.")
        return
    with tempfile.TemporaryDirectory() as work:
        for name, library, absent_ids in libraries(data, Path(work)):
            for recipe, decoys in itertools.product(arguments.recipes, arguments.decoys):
                steps = diarena.StepwiseSearch(
                    data / RUN, library=library, recipe=recipe, overrides={"decoys": decoys}
                )
                labels = {"set": name, "recipe": recipe, "decoys": decoys}
                print(json.dumps(labels | false_matches(steps, absent_ids)), flush=True)


if __name__ == "__main__":
    main()
