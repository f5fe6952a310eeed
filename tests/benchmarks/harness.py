"""Builders for the tests of the benchmark harness."""

import numpy as np
import pandas as pd
import yaml

from diarena import api

SMALL = {"precursors": 700, "entrapment": 1, "absent": 0.3, "interference": 1, "signal": 400}
SMALL |= {"minutes": 1.5, "windows": 4, "noise": 60}


def write_suite(folder, datasets, methods, **more):
    path = folder / "suite.yaml"
    content = {"timed": False, "datasets": datasets, "methods": methods, **more}
    path.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    return path


def values(result, method):
    rows = result.results[result.results["method"] == method]
    return dict(zip(rows["metric"], rows["value"], strict=True))


def outcome(columns, conditions=None, **fields):
    """From the columns of the calls; all that are not given get plain values."""
    calls = pd.DataFrame(columns)
    plain = {"Seed": 0, "Run": "run", "Q.Value": 0.001, "Entrapment": False, "Species": ""}
    plain["Precursor.Id"] = [f"P{row}" for row in range(len(calls))]
    calls = calls.assign(**{name: value for name, value in plain.items() if name not in calls})
    runs = calls[["Seed", "Run"]].drop_duplicates()
    runs["Condition"] = [(conditions or {}).get(run, "") for run in runs["Run"]]
    if "present" in fields:
        runs["Present"] = fields.pop("present")
    return api.Outcome(calls, runs, **fields)


def measured(metric, outcome):
    measures = api.implementations("metrics")[metric]().measure(outcome)
    return {measure.metric: measure.value for measure in measures}


def peptides(count, seed=0, length=(8, 20)):
    rng = np.random.default_rng(seed)
    letters = [*"ADEFGHILMNPQSTVWY"]
    return ["".join(rng.choice(letters, rng.integers(*length))) + "K" for _ in range(count)]


def write_library(path, proteins, fragments=7, mz=None):
    """`proteins` maps each modified sequence to its protein; the fragments are y ions."""
    parsed = api.Peptides.parse(pd.Series([*proteins], dtype="str"))
    counts = np.broadcast_to(fragments, len(parsed))
    owner = np.repeat(np.arange(len(parsed)), counts)
    number = np.concatenate([np.arange(2, count + 2) for count in counts])
    table = pd.DataFrame(
        {
            "modified_sequence": [*proteins],
            "sequence": parsed.sequences(),
            "charge": 2,
            "mz": parsed.masses() / 2 + api.PROTON if mz is None else mz,
            "rt": np.linspace(0, 100, len(parsed)),
            "protein_ids": [*proteins.values()],
        }
    )
    ions = api.Fragments.build(
        parsed.fragment_mz(owner, ord("y"), number, 1, 0), number, ord("y"), number
    )
    api.write_library(api.Library.build(table, owner, ions), path)
    return path


def write_report(path, proteins, q_values=0.001, run="run"):
    ids = [f"{sequence}2" for sequence in proteins]
    columns = {"Run": run, "Precursor.Id": ids, "Protein.Ids": [*proteins.values()]}
    pd.DataFrame(columns | {"Q.Value": q_values}).to_csv(path, sep="\t", index=False)
    return path
