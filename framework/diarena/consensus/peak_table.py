"""The combined result of one run, in the form that a search leaves."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from diarena.consensus.classes import callers_of, classes_of
from diarena.consensus.findings import Findings
from diarena.consensus.quantities import FinalQuantities
from diarena.data.arrays import Floats, Ints, offsets_of
from diarena.formats.output_columns import EXTRA_PREFIX, IMPORTED_PREFIX
from diarena.run.run_result import SCORE_PREFIX, RunResult
from diarena.stages.combiner import Verdict

_FRAGMENT_LISTS = ("fragment_raw", "fragment_corrected", "fragment_quality")
_OF_ONE_ENGINE = (SCORE_PREFIX, IMPORTED_PREFIX, EXTRA_PREFIX, "engine.", "own_precursor")
_OF_MOBILITY = ("mobility", "library_mobility", "predicted_mobility")  # kept if any engine has them
_FOR_VIEWING = ("rt_start", "rt_stop", "score", "pep")


def consensus_columns(findings: Findings, quantities: Floats) -> dict[str, Any]:
    """What the report says of each precursor's class, and of each engine's peak."""
    columns: dict[str, Any] = {
        "Consensus.Class": classes_of(findings),
        "Consensus.Engines": callers_of(findings),
    }
    for engine, name in enumerate(findings.engines):
        columns[f"Engine.{name}.RT"] = findings.values(engine, "rt")
        columns[f"Engine.{name}.Q.Value"] = findings.values(engine, "q_value")
        columns[f"Engine.{name}.Quantity"] = quantities[:, engine]
    return columns


def peak_table(
    findings: Findings,
    verdict: Verdict,
    quantities: FinalQuantities,
    bounds: Mapping[str, Floats],
    forms: Mapping[str, Any],
) -> pa.Table:
    """The peak is described by the engine that quantifies it, if that has it."""
    rows, quantifier = np.arange(len(findings)), quantities.engine
    quantified = verdict.backers(findings)[rows, quantifier]
    peaks = _peaks_of(findings, np.where(quantified, quantifier, verdict.engine))
    extra = consensus_columns(findings, quantities.of_engines)
    extra["Quantity.Engine"] = np.array(findings.engines)[quantifier]
    columns: dict[str, Any] = {
        **{name: peaks[name] for name in peaks.column_names},
        **forms,
        "score": np.asarray(verdict.score, np.float64),
        "q_value": np.asarray(verdict.q_value, np.float64),
        "pep": np.asarray(verdict.pep, np.float64),
        "quantity": quantities.combined,
        "ms1_area": np.where(quantified, peaks["ms1_area"].to_numpy(), np.float32(np.nan)),
        **{IMPORTED_PREFIX + name: values for name, values in bounds.items()},
        **{EXTRA_PREFIX + name: pa.array(own, from_pandas=True) for name, own in extra.items()},
    }
    for engine, name in enumerate(findings.engines):
        columns |= {f"engine.{name}.{own}": findings.values(engine, own) for own in _FOR_VIEWING}
    for name in _FRAGMENT_LISTS:
        lists = peaks[name].combine_chunks()
        offsets = offsets_of(lists.value_lengths().to_numpy() * quantified).astype(np.int32)
        columns[name] = pa.ListArray.from_arrays(offsets, lists.filter(quantified).flatten())
    return pa.table(columns)


def _peaks_of(findings: Findings, engine: Ints) -> pa.Table:
    """Each precursor's row in that engine's table, with the columns that all engines have."""
    tables = [result.peaks for result in findings.results]
    names = [
        name
        for name in tables[0].column_names
        if not name.startswith(_OF_ONE_ENGINE) and all(name in t.column_names for t in tables)
    ]
    names += [name for name in _OF_MOBILITY if name not in names]
    parts = [table.select([n for n in names if n in table.column_names]) for table in tables]
    every = pa.concat_tables(parts, promote_options="permissive")
    starts = offsets_of(np.array([len(table) for table in tables]))
    return every.take(starts[engine] + findings.row[np.arange(len(findings)), engine])


def combined_result(
    findings: Findings, peaks: pa.Table, facts: Mapping[str, Any], stamp: str
) -> RunResult:
    """`facts` replace those of the first engine that has a calibration."""
    results = dict(zip(findings.engines, findings.results, strict=True))
    leader = next((r for r in findings.results if r.calibration), findings.results[0])
    return RunResult(
        name=findings.results[0].name,
        peaks=peaks,
        calibration=leader.calibration,
        scores=(),
        facts={**leader.facts, **facts, "final_quantities": True},
        warnings=tuple(f"{name}: {text}" for name, r in results.items() for text in r.warnings),
        stages={
            f"{name}.{key}": own for name, r in results.items() for key, own in r.stages.items()
        },
        path=leader.path,
        stamp={**leader.stamp, "settings": stamp},
    )
