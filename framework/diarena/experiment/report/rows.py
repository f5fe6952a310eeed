"""The rows of the main report, one run at a time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from diarena.chemistry.ions import Ion, ion_name
from diarena.data.arrays import Bools, Floats, Ints, offsets_of
from diarena.data.library import Fragments, Library
from diarena.experiment.peptidoforms import form_q_values
from diarena.experiment.proteins.first_pass import GROUP_Q_VALUE
from diarena.experiment.proteins.groups import Proteins
from diarena.experiment.quantities.label_ratios import LABEL_COLUMNS, LabelRatios
from diarena.experiment.report.sites import ProteinSites
from diarena.experiment.scratch import Columns
from diarena.formats.output_columns import EXTRA_PREFIX, IMPORTED_PREFIX, REPORT
from diarena.run.run_result import RunResult

_OF_PEAKS = {
    "Q.Value": "q_value",
    "PEP": "pep",
    "RT": "rt",
    "RT.Start": "rt_start",
    "RT.Stop": "rt_stop",
    "Predicted.RT": "predicted_rt",
    "Predicted.iRT": "observed_library_rt",
    "Ms1.Profile.Corr": "ms1_quality",
    "Ms1.Area": "ms1_area",
    "Evidence": "evidence",
    "FWHM": "fwhm",
}
_OF_MOBILITY = {"IM": "mobility", "iIM": "library_mobility", "Predicted.IM": "predicted_mobility"}
_LISTS = {
    "Fragment.Quant.Raw": "fragment_raw",
    "Fragment.Quant.Corrected": "fragment_corrected",
    "Fragment.Correlations": "fragment_quality",
}
_OF_LIBRARY = {
    "Modified.Sequence": "modified_sequence",
    "Stripped.Sequence": "sequence",
    "Precursor.Charge": "charge",
    "Precursor.Mz": "mz",
    "iRT": "rt",
}
_OF_ROWS = {
    "Precursor.Quantity": "quantity",
    "Precursor.Normalised": "normalised",
    "Quantity.Quality": "quality",
    "Quantity.Error": "error",
}
REPORTED_COLUMNS = ("precursor", "scan", *LABEL_COLUMNS, *_OF_PEAKS.values(), *_LISTS.values())


def report_schema(extra: Mapping[str, pa.DataType]) -> pa.Schema:
    own = {name: pa.type_for_alias(column.kind) for name, column in REPORT.items()}
    return pa.schema(own | {name: kind for name, kind in extra.items() if name not in own})


class Annotations:
    """The columns that a precursor and its protein group have in every run."""

    def __init__(self, library: Library, proteins: Proteins) -> None:
        self._library, self._protein_index = library, proteins.protein_index
        self._groups = proteins.group_texts()
        # MSstats and pmultiqc tell proteins apart by their names.
        names = self._groups["Protein.Names"]
        self._groups["Protein.Names"] = names.mask(names == "", self._groups["Protein.Group"])

    def of_groups(self, group: Ints) -> dict[str, Any]:
        return {name: texts.array.take(group // 2) for name, texts in self._groups.items()}

    def of_precursors(self, rows: Ints) -> dict[str, Any]:
        table, entry = self._library.precursors, self._protein_index.entry[rows]
        columns = {name: table[source].array.take(rows) for name, source in _OF_LIBRARY.items()}
        charges = pd.array(pa.array(columns["Precursor.Charge"]).cast(pa.string()), dtype="str")
        return columns | {
            "Precursor.Id": columns["Modified.Sequence"] + charges,
            "Protein.Ids": self._protein_index.entries["protein_ids"].array.take(entry),
            "Contaminant": self._protein_index.contaminant[entry].astype(np.int8),
            "Proteotypic": (self._protein_index.entry_unit[entry] >= 0).astype(np.int8),
        }


class ReportRows:
    def __init__(
        self,
        library: Library,
        annotations: Annotations,
        schema: pa.Schema,
        listed: Bools,
        global_form_q: Floats,
        sites: ProteinSites,
    ) -> None:
        """`listed` marks the precursors that any run may report."""
        self._library, self._annotations, self.schema = library, annotations, schema
        self._global_form_q, self._sites = global_form_q, sites
        self._labels = LabelRatios(library)
        partner = library.precursors["partner"].to_numpy()
        self._decoy_of = np.full(len(library), -1, np.int32)
        self._decoy_of[partner[partner >= 0]] = np.flatnonzero(partner >= 0)
        self._listed = listed
        self._ions: tuple[int, Ints, pa.Array] = (-1, np.zeros(0, int), pa.array([]))

    def table(self, run: RunResult, rows: Columns) -> pa.Table:
        peaks, precursor = run.peaks.take(rows["peak"]), rows["precursor"]
        lists = {name: peaks[source].combine_chunks() for name, source in _LISTS.items()}
        scan = peaks["scan"].to_numpy()
        columns = {
            "File.Name": pa.repeat(run.path or run.name, len(peaks)),
            "Run": pa.repeat(run.name, len(peaks)),
            **self._annotations.of_precursors(precursor),
            **self._annotations.of_groups(rows["protein_group"]),
            **{name: peaks[source].to_numpy() for name, source in _OF_PEAKS.items()},
            **{name: rows[source] for name, source in _OF_ROWS.items()},
            **{name: rows[name] for name in self.schema.names if name in rows},
            **{name: _listed_numbers(values) for name, values in lists.items()},
            **self._of_decoys(run.peaks, precursor),
            "Fragment.Info": self._fragment_info(precursor, lists["Fragment.Quant.Raw"]),
            "Decoy": self._library.precursors["decoy"].to_numpy()[precursor].astype(np.int8),
            "CScore": _finite(peaks["score"].to_numpy()),
            "Label.Ratio": self._labels.of_run(run.peaks)[rows["peak"]],
            "MS2.Scan": pa.array(scan, mask=scan < 0),
        }
        if "mobility" in peaks.column_names:
            columns |= {name: peaks[source].to_numpy() for name, source in _OF_MOBILITY.items()}
        if "form_q_value" in peaks.column_names:
            columns |= self._of_forms(peaks, columns)
        own = self._library.precursors["q_value"].to_numpy()[precursor]
        columns["Lib.Q.Value"] = np.where(np.isnan(own), rows["Global.Q.Value"], own)
        columns["Lib.PG.Q.Value"] = rows["Global.PG.Q.Value"]
        if (first := self._library.precursors.get(GROUP_Q_VALUE)) is not None:
            columns["Lib.PG.Q.Value"] = first.to_numpy()[precursor]
        for name in ("Lib.Q.Value", "Lib.PG.Q.Value"):
            if IMPORTED_PREFIX + name in rows:
                given = rows[IMPORTED_PREFIX + name]  # imported reports write 0 for unknown
                columns[name] = np.where(given > 0, given, np.fmax(columns[name], given))
        for name in peaks.column_names:
            if name.startswith(EXTRA_PREFIX):
                columns[name.removeprefix(EXTRA_PREFIX)] = peaks[name]
        arrays = [_typed(columns.get(field.name), field.type, len(peaks)) for field in self.schema]
        return pa.Table.from_arrays(arrays, schema=self.schema)

    def _of_forms(self, peaks: pa.Table, columns: dict[str, Any]) -> dict[str, Any]:
        overall = self._global_form_q[peaks["precursor"].to_numpy()]
        confidence = peaks["site_confidence"].to_numpy()
        sited, sites = ~np.isnan(confidence), np.full(len(peaks), None, object)
        sites[sited] = self._sites.texts(
            *(list(columns[name][sited]) for name in ("Modified.Sequence", "Protein.Group"))
        )
        return {
            "Peptidoform.Q.Value": form_q_values(peaks),
            "Global.Peptidoform.Q.Value": np.maximum(columns["Global.Q.Value"], overall),
            "PTM.Site.Confidence": confidence,
            "Site.Occupancy.Probabilities": peaks["site_probabilities"],
            "Protein.Sites": pa.array(sites, pa.string()),
        }

    def _of_decoys(self, peaks: pa.Table, precursor: Ints) -> dict[str, Floats]:
        peak_of = np.full(len(self._library) + 1, -1, np.int32)
        peak_of[peaks["precursor"].to_numpy()] = np.arange(len(peaks))
        peak = peak_of[self._decoy_of[precursor]]
        return {
            name: _finite(np.append(peaks[source].to_numpy(), np.nan)[peak])
            for name, source in (("Decoy.Evidence", "evidence"), ("Decoy.CScore", "score"))
        }

    def _fragment_info(self, precursor: Ints, measured: pa.Array) -> pa.Array:
        offsets = self._library.offsets
        counts = measured.value_lengths().fill_null(0).to_numpy()
        counts = np.minimum(counts, offsets[precursor + 1] - offsets[precursor])
        if (width := int(counts.max(initial=0))) > self._ions[0]:
            # Spelt once, for all runs, and only as far as fragments are measured.
            spelt = offsets_of(np.minimum(np.diff(offsets), width) * self._listed)
            places = np.repeat(offsets[:-1] - spelt[:-1], np.diff(spelt)) + np.arange(spelt[-1])
            self._ions = width, spelt, _ion_texts(self._library.fragments.take(places))
        _, starts, texts = self._ions
        bounds = offsets_of(counts)
        places = np.repeat(starts[precursor] - bounds[:-1], counts) + np.arange(bounds[-1])
        return _ended(bounds, texts.take(places))


def _ion_texts(fragments: Fragments) -> pa.Array:
    kinds = pd.DataFrame({name: getattr(fragments, name) for name in Ion._fields})
    kind = kinds.groupby(list(Ion._fields), dropna=False).ngroup().to_numpy()
    distinct = kinds.iloc[np.unique(kind, return_index=True)[1]].itertuples(index=False)
    names = pa.array([ion_name(Ion(*ion)) or "?" for ion in distinct], pa.string())
    return pc.binary_join_element_wise(
        names.take(kind), pa.array(fragments.mz).cast(pa.string()), "/"
    )


def _listed_numbers(lists: pa.Array) -> pa.Array:
    values = np.nan_to_num(lists.flatten().to_numpy(False))
    offsets = offsets_of(lists.value_lengths().fill_null(0).to_numpy())
    return _ended(offsets, pa.array(values).cast(pa.string()))


def _ended(offsets: Ints, texts: pa.Array) -> pa.Array:
    """Lists as text, with ";" after each item."""
    joined = pc.binary_join(pa.LargeListArray.from_arrays(offsets, texts), ";")
    return pc.binary_join_element_wise(joined, pc.if_else(np.diff(offsets) > 0, ";", ""), "")


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _typed(values: Any, kind: pa.DataType, size: int) -> pa.Array | pa.ChunkedArray:
    if values is None:
        return pa.nulls(size, kind)
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        values = pa.array(values, from_pandas=True)
    return values.cast(kind, safe=False)
