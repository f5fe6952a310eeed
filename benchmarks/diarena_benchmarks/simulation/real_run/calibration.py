"""What only known ions show of a real run: its systematic mass error, and a library's RT scale."""

import tempfile
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from diarena import api
from diarena.api import PROTON, WATER, Floats, MassMap, RtMap

from .. import molecules
from .scans import Scans, nearby

_FEWEST_HITS = 20
_WIDEST_PPM, _STEP_PPM, _BLUR_PPM = 50, 0.5, 2
_MOST_CENTROIDS = 200_000
_STANDS_OUT = 2  # the true offset has this many times the matches of a typical one


@dataclass(frozen=True, eq=False)
class Calibration:
    ms1_mass: MassMap
    ms2_mass: MassMap
    hits: pd.DataFrame | None = None  # the run's own precursors by RT: sequence, rt and library_rt
    rt_map: RtMap | None = None

    def library_rt(self, apex: Floats, rng: Generator) -> Floats | None:
        """As far off as that of one of the run's own precursors which elutes at about that time."""
        if self.hits is None or self.rt_map is None:
            return None
        known = self.hits.dropna()
        errors = known["library_rt"].to_numpy() - self.rt_map.to_library(known["rt"].to_numpy())
        return self.rt_map.to_library(apex) + errors[nearby(known["rt"].to_numpy(), apex, rng)]


def from_search(run: Path, library: Path) -> Calibration:
    return _searched(run, library, api.content_hash(run) + api.content_hash(library))


@lru_cache(maxsize=4)
def _searched(run: Path, library: Path, _content: str) -> Calibration:
    """Every seed of a design needs the same search."""
    api.log.info("Searching %s for its mass error and RT scale", run.name)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        result = api.search(run, library=library, out=Path(folder, "out"), recipe="hybrid")
        report = result.report
        found = result.run(result.runs[0], ["precursor"]).calibration
    if len(report) < _FEWEST_HITS or found is None:
        raise api.InputError(
            f"{library}: only {len(report)} of its precursors are found in {run.name}, too few to "
            "measure the run by. Name a library of that sample as `into_library`, or remove it."
        )
    names = {"Stripped.Sequence": "sequence", "RT": "rt", "iRT": "library_rt"}
    hits = report[[*names]].rename(columns=names).sort_values("rt", kind="stable")
    return Calibration(found.ms1_mass, found.ms2_mass, hits, found.rt_map)


def from_short_fragments(windows: list[Scans], run: Path) -> Calibration:
    """One offset for both levels, from the ions that all tryptic peptides have few masses for."""
    known = _short_fragments()
    mz = np.concatenate([scans.mz[scans.mz < known[-1]] for scans in windows])
    mz = np.sort(mz[:: len(mz) // _MOST_CENTROIDS + 1]).astype(float)
    edges = np.arange(-_WIDEST_PPM, _WIDEST_PPM + _STEP_PPM, _STEP_PPM)
    matches = np.diff(np.searchsorted(mz, known[:, None] * (1 + 1e-6 * edges)).sum(axis=0))
    matches = gaussian_filter1d(matches.astype(float), _BLUR_PPM / _STEP_PPM)
    offset = float(edges[matches.argmax()] + _STEP_PPM / 2)
    if matches.max() <= _STANDS_OUT * np.median(matches) + 1:
        api.log.warning(
            f"{run}: its mass offset cannot be read from short fragments, so the added peptides "
            "get none. Name a library of that sample as `into_library`."
        )
        offset = 0.0
    constant = MassMap(mz=(0.0,), mz_ppm=(offset,))
    return Calibration(constant, constant)


def _short_fragments() -> Floats:
    """y1 to y3 and b2, singly charged."""
    parts = [
        "".join(part)
        for size in range(3)
        for part in combinations_with_replacement(molecules.LETTERS, size)
    ]
    y = molecules.mass(molecules.encode(part + end for part in parts for end in "KR"))
    b = molecules.mass(molecules.encode(part for part in parts if len(part) == 2)) - WATER
    return np.unique((np.append(y, b) + PROTON).round(4))
