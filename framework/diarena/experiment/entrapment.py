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
_GLOBAL_LISTS = ("The global list of precursors", "The global list of protein groups")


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

    def conclude(self, overall: Sequence[Mapping[int, bool]]) -> list[str]:
        """Log the verdict, and return its sentences. Runs are pooled: of many, some must stray.

        `overall` says, of each precursor and protein group in the global lists, if it is trapped.
        """
        lines, several = [], len(self._design.ratios) > 1
        for level, name, listed in zip(LEVELS, _GLOBAL_LISTS, overall, strict=True):
            if not self._runs[level]:
                lines.append(f"{level}: no FDP is measured, for lack of calls or of entrapments.")
                continue
            calls, ratios = np.array(self._runs[level]).T
            ratio = float(1 / np.average(1 / ratios, weights=calls))
            title = f"{level} in each run" if several else level
            lines.append(_verdict(title, [*self._repeats[level].values()], int(calls.sum()), ratio))
            if several and listed:
                lines.append(_verdict(name, [1] * sum(listed.values()), len(listed), ratio))
        if self._design.source == SHUFFLED:
            lines.append(
                "Shuffled entrapments are the weaker test, since they share the faults of decoys. "
                "For a stronger one, give --entrap a FASTA file or library of a foreign species."
            )
        for line in lines:
            log.info(line)
        return lines


def _verdict(title: str, repeats: Sequence[int], calls: int, ratio: float) -> str:
    """`repeats` says how often each entrapment is among the calls."""
    trapped, claim, lower = sum(repeats), f"{CONFIDENT:.0%}", Estimate.of_calls(repeats, calls)
    value, low, high = np.minimum(lower.combined(ratio), 1)
    if lower.low > CONFIDENT:
        verdict = "is refuted"
        log.warning(
            f"The claimed FDR of {claim} is refuted for {title.lower()}: entrapments alone are "
            f"{trapped:,} of {calls:,} calls. Do not trust these q-values. Check that the sample "
            "cannot hold the entrapments, and try another recipe or library."
        )
    elif low > CONFIDENT:
        verdict = "is in doubt"
        log.warning(
            f"The FDR of {title.lower()} is probably above the claimed {claim}: entrapments put it "
            f"at {value:.2%}. Use a stricter q-value, or another recipe or library."
        )
    else:
        verdict = "holds" if high <= CONFIDENT else "lies within the interval"
    return (
        f"{title}: measured FDP {value:.2%} (95% interval {low:.2%} to {high:.2%}) at a claimed "
        f"{claim}. Entrapments are {trapped:,} of {calls:,} calls, with {ratio:.3g} searched per "
        f"target. The claim {verdict}."
    )
