"""What the calls of entrapments say about the claimed FDR, in each run and over all of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from diarena.data.arrays import Ints
from diarena.log import log
from diarena.proportions import Estimate
from diarena.statistics import CONFIDENT

SHUFFLED = "shuffled"
LEVELS = ("Precursors", "Proteins")


@dataclass(frozen=True)
class EntrapmentDesign:
    source: str  # a file's name, or SHUFFLED
    ratios: Mapping[str, Sequence[float]]  # by run: entrapments searched per target, for LEVELS


class EntrapmentCheck:
    def __init__(self, design: EntrapmentDesign) -> None:
        self._design = design
        self._repeats: dict[str, Counter[int]] = {level: Counter() for level in LEVELS}
        self._runs: dict[str, list[tuple[int, float]]] = {level: [] for level in LEVELS}

    def of_run(self, stats: Mapping[str, Any], called: Sequence[Ints]) -> dict[str, Any]:
        """More columns for a run's `stats`, from the entrapments that it calls at each level."""
        columns: dict[str, Any] = {"Entrapment": self._design.source, "Claimed.FDR": CONFIDENT}
        ratios = self._design.ratios.get(stats["Run"], (0, 0))
        for level, trapped, ratio in zip(LEVELS, called, ratios, strict=True):
            targets, fdp = stats[f"{level}.Identified"], Estimate(np.nan, np.nan, np.nan)
            if ratio and (calls := np.nan_to_num(targets) + len(trapped)):
                fdp = Estimate.of_calls(np.ones(len(trapped)), calls).combined(ratio)
                self._repeats[level].update(trapped.tolist())
                self._runs[level].append((int(calls), ratio))
            values = (len(trapped), ratio, *np.minimum(fdp, 1))
            names = ("Entrapments", "Entrapment.Ratio", "FDP", "FDP.Low", "FDP.High")
            columns |= {f"{level}.{n}": value for n, value in zip(names, values, strict=True)}
        return columns

    def conclude(self) -> list[str]:
        """Log the verdict, and return its sentences. Runs are pooled: of many, some must stray."""
        lines = [self._verdict(level) for level in LEVELS]
        if self._design.source == SHUFFLED:
            lines.append(
                "Shuffled entrapments are the weaker test, since they share the faults of decoys. "
                "For a stronger one, give --entrap a FASTA file or library of a foreign species."
            )
        for line in lines:
            log.info(line)
        return lines

    def _verdict(self, level: str) -> str:
        if not self._runs[level]:
            return f"{level}: no FDP is measured, for lack of calls or of entrapments."
        calls, ratios = np.array(self._runs[level]).T
        total, ratio = int(calls.sum()), float(1 / np.average(1 / ratios, weights=calls))
        trapped, claim = self._repeats[level].total(), f"{CONFIDENT:.0%}"
        lower = Estimate.of_calls([*self._repeats[level].values()], total)
        value, low, high = np.minimum(lower.combined(ratio), 1)
        if lower.low > CONFIDENT:
            verdict = "The claim is refuted."
            log.warning(
                f"The claimed FDR of {claim} is refuted for {level.lower()}: entrapments alone are "
                f"{trapped:,} of {total:,} calls. Do not trust these q-values. Check that the "
                "sample cannot hold the entrapments, and try another recipe or library."
            )
        elif low > CONFIDENT:
            verdict = "The claim is in doubt."
            log.warning(
                f"The FDR of {level.lower()} is probably above the claimed {claim}: entrapments "
                f"put it at {value:.2%}. Use a stricter q-value, or another recipe or library."
            )
        elif high <= CONFIDENT:
            verdict = "The claim holds."
        else:
            verdict = "The claim lies within the interval."
        runs = f" in {len(calls):,} runs" if len(calls) > 1 else ""
        return (
            f"{level}: measured FDP {value:.2%} (95% interval {low:.2%} to {high:.2%}) at a "
            f"claimed {claim}, from {trapped:,} entrapments beside {total - trapped:,} targets"
            f"{runs}, with {ratio:.3g} searched per target. {verdict}"
        )
