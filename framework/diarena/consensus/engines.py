"""The results of several engines for all runs -> combined run results, tables and the page."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from diarena.consensus.bounds import UnionBounds
from diarena.consensus.classes import Entrapment, over_runs, overlaps, tally, with_rates
from diarena.consensus.counting import DecoyCounting
from diarena.consensus.findings import CALLED, Findings
from diarena.consensus.forms import form_columns, may_have_rivals
from diarena.consensus.joint import Auto
from diarena.consensus.matching import HOW_TO_SHARE, CommonLibrary, common_runs
from diarena.consensus.peak_table import combined_result, consensus_columns, peak_table
from diarena.consensus.quantities import EngineQuantities
from diarena.consensus.sources import Source
from diarena.data.arrays import Bools, Floats
from diarena.data.library import Library
from diarena.errors import InputError
from diarena.experiment.scratch import scratch_in
from diarena.experiment.selection import widest_cut
from diarena.formats.files import content_hash
from diarena.formats.tables import write_table
from diarena.log import log, muted
from diarena.progress import tracked
from diarena.recipe.recipe import Recipe
from diarena.recipe.stamps import hash_of, settings_stamp
from diarena.run.run_result import RunResult
from diarena.run.transfer_rates import without_transfers
from diarena.stages import checks
from diarena.stages.combiner import Combiner, Verdict
from diarena.store.folder import ResultFolder
from diarena.threads import allowed_threads, using_threads


def combine_engines(
    folder: ResultFolder, library: Library, by_run: Mapping[str, Sequence[Path]], recipe: Recipe
) -> tuple[dict[str, Path], dict[str, Any]]:
    """From each run's file of each engine: the combined run files, and what to record of them."""
    sources = [
        Source(name, library, {run: files[e] for run, files in by_run.items()}, engine)
        for e, (name, engine) in enumerate(recipe.engines.items())
    ]
    files, about = Consensus(sorted(sources, key=lambda s: s.name), recipe).write(folder)
    return {RunResult.load(file, []).name: file for file in files}, {"consensus": about}


class Consensus:
    """Holds one run at a time. Each is read twice, since quantities need all runs' verdicts."""

    def __init__(
        self, sources: Sequence[Source], recipe: Recipe, entrapment: str | None = None
    ) -> None:
        """`entrapment` is part of the name of proteins that no sample holds."""
        self._sources, self._recipe = sources, recipe
        self._runs = common_runs(sources)
        needs_null = isinstance(recipe.combiner, Auto) or recipe.combiner.needs_shared_decoys
        self._common = CommonLibrary.of(sources, entrapment if needs_null else None)
        self._name, self._combiner = _combiner(recipe, self._common.obstacle)
        self._cut = widest_cut(recipe)
        self._lists = 1  # the most distinct ones in any run
        self.library = self._common.library
        self._shown = ~self.library.precursors["entrapment"].to_numpy()
        self._entrapment = _entrapment(entrapment, self._common, sources)
        self._counting = DecoyCounting.of(self.library, (s.recipe.fdr for s in sources if s.recipe))

    def write(self, folder: ResultFolder) -> tuple[list[Path], dict[str, Any]]:
        from diarena.consensus.page import write_page  # matplotlib is slow to import

        tallies, shares, verdicts = [], [], []
        files: list[Path] = []
        with folder.clock.stage("consensus"), scratch_in(folder.staging) as scratch:
            quantities = EngineQuantities(self._sources, len(self.library), self._cut, scratch)
            for run in tracked(self._runs, len(self._runs), "combining"):
                findings = self._findings(run)
                verdict = self._verdict(findings)
                quantities.add(findings, verdict)
                verdicts.append(scratch.store(verdict.arrays()))
                shown = self._shown[findings.precursor]
                tallies.append(tally(findings, verdict.q_value, self._entrapment, shown))
                shares.append(overlaps(findings, verdict.q_value, shown))
            stored = (Verdict(**block.columns()) for block in verdicts)
            write_table(
                self._stored(folder, stored, quantities, files), folder.staging / "consensus.tsv"
            )
            by_run = pd.concat(tallies, ignore_index=True)
            about = self._about(over_runs(by_run))
            write_table(with_rates(by_run), folder.staging / "consensus.classes.tsv")
            write_page(folder.staging / "consensus.html", by_run, pd.concat(shares), about)
        return files, about

    def _findings(self, run: str) -> Findings:
        results = {}
        for place, (source, name) in enumerate(zip(self._sources, self._runs[run], strict=True)):
            result = self._common.indexed(
                place, without_transfers(RunResult.load(source.runs[name]))
            )
            if np.isnan(result.peaks["q_value"].to_numpy()).any():
                raise InputError(
                    f"'{source.name}' has no q-values for run {name}, since no decoy was searched. "
                    "Search it with decoys."
                )
            results[source.name] = replace(result, name=run)
        if len({r.stamp["input"] for r in results.values() if "input" in r.stamp}) > 1:
            log.warning(
                "%s: the searches read different files under this name. Check that they hold the "
                "same run.",
                run,
            )
        findings = Findings.aligned(results, self._common.decoy, self._common.peptide)
        return replace(findings, _counting=self._counting)

    def _verdict(self, findings: Findings) -> Verdict:
        run, distinct = findings.results[0].name, np.array(findings.distinct())
        if not len(findings):
            return Verdict.of_q_values(np.zeros(0, int), np.zeros(0))
        findings.warn_of_mismatch()
        self._lists = max(self._lists, len(distinct))
        if len(distinct) < len(findings.engines):
            names = ", ".join(np.delete(findings.engines, distinct))
            log.warning(
                "%s: %s gives the same list as another engine, and adds nothing.", run, names
            )
        if len(distinct) == 1:
            own = (findings.values(0, name) for name in ("score", "q_value", "pep"))
            return Verdict(np.zeros(len(findings), int), *own)
        with checks.blamed("combiner", self._name), using_threads(allowed_threads()):
            compared = findings if len(distinct) == len(findings.engines) else findings.of(distinct)
            # A digest beside a measured library has its own q-values, as it has in each engine.
            predicted = self.library.precursors["predicted"].to_numpy()[findings.precursor]
            parts = [np.flatnonzero(predicted == kind) for kind in np.unique(predicted)]
            verdicts = []
            for part in map(compared.take, parts):
                verdicts.append(self._combiner.combine(part, self._recipe.seed))
                _check(verdicts[-1], part)
        verdict = Verdict.concat(verdicts).take(np.argsort(np.concatenate(parts)))
        return replace(verdict, engine=distinct[verdict.engine])

    def _stored(
        self,
        folder: ResultFolder,
        verdicts: Iterator[Verdict],
        quantities: EngineQuantities,
        files: list[Path],
    ) -> Iterator[pd.DataFrame]:
        """Stores each run, and yields the targets that are called by any engine or combined."""
        shared, ids = self._common.shares_decoys, self.library.ids.array
        bounds = UnionBounds(() if shared else self._sources, self._runs, self.library)
        rivalled = may_have_rivals(self._sources, self._common.rows, self.library)
        inputs = [[s.name, *map(content_hash, s.runs.values())] for s in self._sources]
        stamp = hash_of([inputs, settings_stamp(self._recipe, ["combiner"], self._cut)])
        for run, verdict, quantity in zip(self._runs, verdicts, quantities.final(), strict=True):
            with muted():
                findings = self._findings(run)
            rows = findings.precursor
            bounded = bounds.of_run(run, rows, self._lists)
            forms = form_columns(findings, verdict.backers(findings), rivalled[rows])
            peaks = peak_table(findings, verdict, quantity, bounded, forms)
            # The name of a run in a report need not be fit for a file.
            files.append(folder.run_file(re.sub(r"[^\w.-]", "_", run)[:60], hash_of([stamp, run])))
            combined_result(findings, peaks, self._facts(run, findings, folder), stamp).save(
                files[-1]
            )
            yield _calls(findings, verdict, quantity.of_engines, ids[rows], self._shown[rows])

    def _facts(self, run: str, findings: Findings, folder: ResultFolder) -> dict[str, Any]:
        targets, decoys = len(self.library), 0
        if self._common.shares_decoys:
            targets = max(result.facts["targets"] for result in findings.results)
            decoys = round(targets * findings.decoy_ratio)
        stored = {
            s.name: s.runs[name] for s, name in zip(self._sources, self._runs[run], strict=True)
        }
        here = {
            name: file.name for name, file in stored.items() if file.parent.parent == folder.path
        }
        weight = max(result.facts.get("decoy_weight", 1.0) for result in findings.results)
        return {"targets": targets, "decoys": decoys, "decoy_weight": weight, "engine_files": here}

    def _about(self, total: pd.DataFrame) -> dict[str, Any]:
        counts = {
            kind: dict(zip(part["Group"], part["Precursors"].tolist(), strict=True))
            for kind, part in total.groupby("Kind")
        }
        log.info("Combined by '%s'. %s", self._name, self._combiner.guarantee)
        return {
            "combiner": self._name,
            "guarantee": self._combiner.guarantee,
            "shared_decoys": self._common.shares_decoys,
            "null_entrapments": self._common.of_entrapments,
            "obstacle": self._common.obstacle,
            "engines": counts["engine"],
            "classes": counts["class"],
            "lists": counts["list"],
        }


def _combiner(recipe: Recipe, obstacle: str) -> tuple[str, Combiner]:
    name, combiner = recipe.names["combiner"][0], recipe.combiner
    if isinstance(combiner, Auto):
        if obstacle:
            log.warning(
                "The combiner is 'budget', since %s. To use 'joint', which finds more: %s",
                obstacle,
                HOW_TO_SHARE,
            )
        return Auto.choice(not obstacle)
    if obstacle and combiner.needs_shared_decoys:
        raise InputError(
            f"The combiner '{name}' needs unfiltered scores on shared decoys, but {obstacle}. "
            f"Use --set combiner=budget, or else: {HOW_TO_SHARE}"
        )
    return name, combiner


def _check(verdict: Verdict, findings: Findings) -> None:
    checks.require_type(verdict, Verdict)
    for name, array in verdict.arrays().items():
        checks.shaped(array, (len(findings),), name)
    engine, q_value, pep = verdict.engine, verdict.q_value, verdict.pep
    checks.require(engine.dtype.kind in "iu", "give each engine as its whole number.")
    checks.require(((q_value >= 0) & (q_value <= 1)).all(), "give q-values in [0, 1].")
    checks.require(not ((pep < 0) | (pep > 1)).any(), "give PEPs in [0, 1], or NaN.")
    checks.checked_final_score(verdict.score, len(findings))
    named = (engine[:, None] == np.arange(len(findings.engines))) & (findings.row >= 0)
    checks.require(named.any(axis=1).all(), "choose an engine that has a peak.")


def _entrapment(
    mark: str | None, common: CommonLibrary, sources: Sequence[Source]
) -> Entrapment | None:
    if not mark:
        return None
    if common.obstacle and not any(source.recipe for source in sources):
        raise InputError(
            "--entrapment needs the number of entrapments that were searched, which no report "
            "holds that is cut at a q-value. Give unfiltered reports, include the result folder of "
            "a search, or use `diarena benchmark`."
        )
    if common.of_entrapments:
        log.info(
            "The results share no decoys, so %s entrapments are the null. The others judge it.",
            f"{common.decoy.sum():,}",
        )
    return Entrapment.named(mark, common.library)


def _calls(
    findings: Findings, verdict: Verdict, quantities: Floats, ids: Any, shown: Bools
) -> pd.DataFrame:
    columns = {"Run": findings.results[0].name, "Precursor.Id": ids, "Q.Value": verdict.q_value}
    called = np.minimum(findings.q_value.min(axis=1), verdict.q_value) <= CALLED
    table = pd.DataFrame(columns | consensus_columns(findings, quantities))
    return table[called & ~findings.decoy & shown]
