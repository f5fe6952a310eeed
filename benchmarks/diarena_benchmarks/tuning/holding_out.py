"""Which seeds and runs choose the options, and which are kept to test them."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from diarena import api

from ..metrics.samples import FEWEST_SAMPLES
from ..running.cases import Case
from ..storage import Hashes
from ..suite.datasets import Dataset
from ..suite.entries import Entry

Cases = dict[str, list[Case]]  # by data set


@dataclass(frozen=True)
class Split:
    """A sample is a simulation's seed or a real run, in whichever data sets it occurs.

    The seeds of real data are none: they search the spectra that were tuned on.
    """

    names: dict[Path, str]  # of each real run's sample
    tuning: list[str]
    held_out: list[str]

    def cases(self, cases: Cases, samples: list[str]) -> Cases:
        parts = {
            name: [part for case in own if (part := self._part(case, samples))]
            for name, own in cases.items()
        }
        return {name: own for name, own in parts.items() if own}

    def _part(self, case: Case, samples: list[str]) -> Case | None:
        if case.data.designs:
            return case if f"seed {case.seed}" in samples else None
        kept = [at for at, run in enumerate(case.data.runs) if self.names[run] in samples]
        data = replace(case.data, runs=[case.data.runs[at] for at in kept])
        windows = case.windows and [case.windows[at] for at in kept]
        return replace(case, data=data, windows=windows, _searched={}) if kept else None

    def sample_of(self, data: Dataset, searches: pd.MultiIndex) -> list[str]:
        """Of each seed and run."""
        runs = {api.run_name(run): self.names.get(run, "") for run in data.runs}
        return [f"seed {seed}" if data.designs else runs[run] for seed, run in searches]


def split(datasets: list[Dataset], hashes: Hashes, top: Entry) -> Split:
    """Every second sample is held out, so that both parts have each condition and batch."""
    seeds = sorted({design.seed for data in datasets for design in data.designs})
    files = sorted({run for data in datasets for run in data.runs}, key=lambda r: (r.name, r))
    by_content: dict[str, str] = {}
    for run in files:
        name = f"run {api.run_name(run)}"
        is_taken = name in by_content.values()
        by_content.setdefault(hashes.file(run), f"{name} ({len(by_content)})" if is_taken else name)
    samples = [*(f"seed {seed}" for seed in seeds), *by_content.values()]
    if len(samples) <= FEWEST_SAMPLES:
        raise top.fault(
            "datasets",
            f"tuning needs at least {FEWEST_SAMPLES + 1} real runs or simulated seeds, so that "
            f"{FEWEST_SAMPLES} are left to test on, and here are {len(samples)}. Add runs, or "
            "simulate with 'seeds: 8'. Seeds of real data do not count, since they search the same "
            "spectra.",
        )
    held = {*samples[1::2]}
    held |= {*samples[::2][::-1][: max(FEWEST_SAMPLES - len(held), 0)]}
    return Split(
        {run: by_content[hashes.file(run)] for run in files},
        [sample for sample in samples if sample not in held],
        [sample for sample in samples if sample in held],
    )
