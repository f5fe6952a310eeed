"""The peaks of each run that go on, with their groups, q-values and normalised quantities."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.library import Library
from diarena.experiment.design import StudyDesign, runs_by
from diarena.experiment.peptidoforms import form_q_values, stored_form_columns
from diarena.experiment.proteins.groups import Proteins
from diarena.experiment.quantities.fractions import sample_quantities
from diarena.experiment.quantities.precursors import MEASURED_COLUMNS, PrecursorQuantities
from diarena.experiment.quantities.proteins import protein_quantities
from diarena.experiment.ranking import RANKED_COLUMNS, Ranking
from diarena.experiment.scratch import Block, Columns, PerRun, Scratch
from diarena.formats.output_columns import IMPORTED_PREFIX
from diarena.progress import tracked
from diarena.recipe.recipe import Recipe
from diarena.run.run_result import RunResult
from diarena.run.transfer_rates import TRANSFERRED
from diarena.stages import checks
from diarena.stages.normalisation import RunQuantities
from diarena.statistics import CONFIDENT

_OWN_Q_VALUES = {  # of an imported report, with the annotation that each is about
    "Global.Q.Value": None,
    "Protein.Q.Value": "protein_ids",
    "PG.Q.Value": "protein_group",
    "Global.PG.Q.Value": "protein_group",
    "Lib.PG.Q.Value": "protein_group",
    "GG.Q.Value": "genes",
}


def load_run(file: Path, names: Iterable[str], extra: Iterable[str] = ()) -> RunResult:
    return RunResult.load(file, [*dict.fromkeys([*names, *extra])])


def widest_cut(recipe: Recipe) -> float:
    """The highest q-value of a peak that any table or quantity uses."""
    report = recipe.report
    return max(CONFIDENT, report.qvalue, report.matrix_qvalue, recipe.normalisation.qvalue)


class Selection:
    """All peaks that the report, the matrices or any quantity needs."""

    def __init__(
        self,
        library: Library,
        proteins: Proteins,
        recipe: Recipe,
        scratch: Scratch,
        entrapped: bool = False,
    ) -> None:
        """A search can be `entrapped` though no entrapment has survived to its last library."""
        self._library, self._proteins, self._recipe = library, proteins, recipe
        self._scratch, self._entrapped = scratch, entrapped
        self._quantities = PrecursorQuantities(library, recipe, scratch)
        self._runs: list[Block] = []
        self._cut = widest_cut(recipe)
        self.listed = np.zeros(len(library), bool)
        self.identified_proteins: list[float] = []
        self.entrapments: list[tuple[Ints, Ints]] = []  # per run: precursors and proteins called
        self.global_lists: tuple[dict[int, bool], ...] = ({}, {})
        """With entrapments: the precursors and groups that pass globally, and which are trapped."""

    def add(self, file: Path, imported: Sequence[str]) -> None:
        forms = stored_form_columns(file) if self._recipe.report.cut_peptidoforms else []
        marks = [TRANSFERRED] if TRANSFERRED in pq.read_schema(file).names else []
        run = load_run(file, [*RANKED_COLUMNS, *MEASURED_COLUMNS, "rt", *forms, *marks], imported)
        precursor, decoy, _, q_value = (run.peaks[name].to_numpy() for name in RANKED_COLUMNS)
        hidden = self._library.precursors["entrapment"].to_numpy()[precursor]
        shown = ~hidden & (~decoy | self._recipe.report.decoys)
        cut_by = form_q_values(run.peaks)
        peak, trap = np.flatnonzero(~(cut_by > self._cut) & shown), np.flatnonzero(hidden & ~decoy)
        peaks, ranking = run.peaks.take(peak), Ranking.of_run(run, self._library.pairs)
        self._quantities.add(peaks, final=bool(run.facts.get("final_quantities")))
        self.listed[precursor[peak]] = True
        confident = precursor[~(q_value > CONFIDENT)]
        rows, proteins = self._proteins.of_run(ranking, confident, precursor[np.r_[peak, trap]])
        self._count_entrapments(precursor[trap], cut_by[trap], rows["Protein.Q.Value"][len(peak) :])
        if self._entrapped:
            both = np.r_[peak, trap]
            self._list_globally(precursor[both], ~decoy[both] & (cut_by[both] <= CONFIDENT), rows)
        rows = {name: values[: len(peak)] for name, values in rows.items()}
        proteins -= len(self.entrapments[-1][1])
        rows |= {name: peaks[name].to_numpy() for name in ("precursor", "q_value", "rt", *imported)}
        rows["q_value"] = cut_by[peak]
        rows["transferred"] = (
            peaks[TRANSFERRED].to_numpy() > 0 if marks else np.zeros(len(peak), bool)
        )
        if ranking is None and imported:
            proteins = self._keep_own_q_values(rows)
        self.identified_proteins.append(proteins)
        self._runs.append(self._scratch.store(rows | {"peak": peak.astype(np.int32)}))

    def quantified(self, design: StudyDesign | None = None) -> Sequence[Columns]:
        """Per run, all columns that need the other runs."""
        count, combined = len(self._runs), self._quantities.combined()
        quantities = [self._scratch.store(columns) for columns in combined]
        slim = [
            self._scratch.store(self._to_normalise(*pair))
            for pair in zip(self._runs, quantities, strict=True)
        ]
        # A fraction is comparable only with the same fraction of other samples.
        normalised: dict[int, Block] = {}
        for members in runs_by(design.fractions if design else [""] * count).values():
            blocks = self._normalised([slim[run] for run in members])
            normalised.update(zip(members, blocks, strict=True))
        precursors = PerRun(
            count,
            lambda run: (
                self._runs[run].columns() | quantities[run].columns() | normalised[run].columns()
            ),
        )
        if design and design.sums:
            groups = sample_quantities(precursors, design.sums, self._recipe, self._scratch)
        else:
            groups = protein_quantities(precursors, self._recipe, self._scratch)
        return PerRun(count, lambda run: precursors[run] | groups[run])

    def _normalised(self, blocks: list[Block]) -> list[Block]:
        runs = PerRun(len(blocks), lambda run: RunQuantities(**blocks[run].columns()))
        normalised = []
        with checks.blamed("normalisation", self._recipe.names["normalisation"][0]):
            factors = self._recipe.normalisation.factors(runs)
            for run, factor in zip(runs, tracked(factors, len(runs), "normalising"), strict=True):
                factor = checks.finite(factor, (len(run),), "the factors", np.float64)
                checks.require((factor > 0).all(), "factors must be positive.")
                values = (run.quantity * factor).astype(np.float32)
                normalised.append(self._scratch.store({"normalised": values}))
        return normalised

    def _list_globally(self, precursor: Ints, called: Bools, rows: Columns) -> None:
        trapped = self._library.precursors["entrapment"].to_numpy()[precursor]
        keys = {"Global.Q.Value": precursor, "Global.PG.Q.Value": rows["protein_group"]}
        for listed, (name, key) in zip(self.global_lists, keys.items(), strict=True):
            passed = called & (rows[name] <= CONFIDENT)
            listed.update(zip(key[passed].tolist(), trapped[passed].tolist(), strict=True))

    def _count_entrapments(self, precursor: Ints, q_value: Floats, protein_q: Floats) -> None:
        protein_index = self._proteins.protein_index
        units = protein_index.entry_unit[protein_index.entry[precursor[protein_q <= CONFIDENT]]]
        self.entrapments.append((precursor[q_value <= CONFIDENT], np.unique(units[units >= 0])))

    def _to_normalise(self, selected: Block, quantities: Block) -> Columns:
        rows = selected.columns()
        index, precursor = self._proteins.protein_index, rows["precursor"]
        left_out = index.decoy[precursor] | index.contaminant[index.entry[precursor]]
        return {
            "precursor": precursor,
            "quantity": quantities.columns()["quantity"],
            "rt": rows["rt"],
            "q_value": np.where(left_out, np.inf, rows["q_value"]),
            "reported": rows.get(
                IMPORTED_PREFIX + "Precursor.Normalised", np.full(len(left_out), np.nan, np.float32)
            ),
        }

    def _keep_own_q_values(self, rows: Columns) -> float:
        """Use an imported report's own q-values, and return how many proteins pass.

        A q-value is kept only where the protein or group is still the one that it was computed for.
        """
        protein_index, precursor = self._proteins.protein_index, rows["precursor"]
        entry, groups = protein_index.entry[precursor], self._proteins.group_texts()
        now = {
            "protein_ids": protein_index.entries["protein_ids"].array.take(entry),
            "protein_group": groups["Protein.Group"].array.take(rows["protein_group"] // 2),
            "genes": groups["Genes"].array.take(rows["protein_group"] // 2),
        }
        given = self._library.precursors
        same = {name: now[name] == given[name].array.take(precursor) for name in now}
        for name, about in _OWN_Q_VALUES.items():
            if (own := IMPORTED_PREFIX + name) in rows:
                rows[own] = np.where(same[about], rows[own], np.nan) if about else rows[own]
                if name in rows:
                    rows[name] = rows[own]
        if np.isnan(rows["Protein.Q.Value"]).all():
            return np.nan
        passed = (rows["Protein.Q.Value"] <= CONFIDENT) & ~protein_index.decoy[precursor]
        return len(set(protein_index.entry_unit[entry[passed]].tolist()) - {-1})
