"""A made-up report of three species in two ratios, with its FASTA file and suite."""

import re

import numpy as np
import pandas as pd

from benchmarks.harness import peptides, write_suite
from diarena_benchmarks.running.blinding import alias

ASTRAL = [f"LFQ_Astral_DIA_15min_50ng_Condition_{c}_REP{n}" for c in "AB" for n in (1, 2, 3)]
PROTEINS = {"P1": "ONE_HUMAN", "P2": "TWO_YEAST", "P3": "THREE_ECOLI", "Cont_P4": "ALBU_BOVIN"}
AMOUNTS = {
    "A": {"_HUMAN": 1, "_YEAST": 2, "_ECOLI": 1},
    "B": {"_HUMAN": 1, "_YEAST": 1, "_ECOLI": 4},
}


def mixture_suite(folder, runs, count):
    """The first half of the runs is A. The report names proteins as a blind search does."""
    rng, rows, fasta = np.random.default_rng(0), [], ""
    sides = {"A": runs[: len(runs) // 2], "B": runs[len(runs) // 2 :]}
    for number, (accession, name) in enumerate(PROTEINS.items()):
        forms = peptides(count, seed=number) + ["(UniMod:1)AC(UniMod:4)DM(UniMod:35)EFK"] * (
            not number
        )
        plain = [re.sub(r"\(.*?\)", "", form) for form in forms]
        fasta += f">sp|{accession}|{name}\n{''.join(plain)}\n"
        for form, sequence in zip(forms, plain, strict=True):
            level, overall, missed = rng.lognormal(10), rng.uniform(0, 0.015), rng.choice(runs)
            rows += [
                {
                    "Run": run,
                    "Precursor.Id": f"{form}2",
                    "Stripped.Sequence": sequence,
                    "Protein.Ids": alias(accession),
                    "Q.Value": 0.02 if run == missed else 0.001,
                    "Global.Q.Value": overall,
                    "Precursor.Quantity": level
                    * rng.lognormal(0, 0.2)
                    * AMOUNTS[side].get(name[-6:], 1),
                }
                for side, own in sides.items()
                for run in own
            ]
    (folder / "proteins.fasta").write_text(fasta)
    (report := pd.DataFrame(rows)).to_csv(folder / "report.tsv", sep="\t", index=False)
    conditions = {side: {"runs": own, "amounts": AMOUNTS[side]} for side, own in sides.items()}
    data = {"fasta": "proteins.fasta", "conditions": conditions}
    return write_suite(folder, {"mixture": data}, {"theirs": {"report": "report.tsv"}}), report
