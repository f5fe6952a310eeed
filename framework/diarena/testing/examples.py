"""Small made-up inputs with known answers, for the contract checks."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd

from diarena.chemistry.masses import ISOTOPE_STEP, PROTON
from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Bools, Floats, offsets_of
from diarena.data.calibration import Calibration
from diarena.data.library import Fragments, Library
from diarena.data.peaks import Labels
from diarena.data.run import Run
from diarena.data.scores import Score, Scores
from diarena.data.window import Window

CYCLE = 2 / 60
PPM_OFFSET = 6.0
CALIBRATION = Calibration(ms2_tolerance=25, ms1_tolerance=25, peak_width=3.5 * CYCLE)
_FRAGMENTS = 7
_SERINES = [4, 7]  # of a phosphopeptide; y5 to y7 and b5 tell them apart


@dataclass(frozen=True)
class Sample:
    library: Library
    run: Run
    rt: Floats  # per target: its apex in minutes
    amount: Floats  # per target; 0 if it is absent
    mobility: Floats | None = None  # per target: its 1/K0 in the run


@cache
def sample(
    targets: int = 400,
    cycles: int = 80,
    ms1: bool = True,
    present: float = 0.6,
    noise: int = 100,
    tryptic: bool = False,
    phospho: bool = False,
    mobility: bool = False,
) -> Sample:
    """Gaussian peaks among noise, in two isolation windows. The library's 1/K0 is 2% too low."""
    rng = np.random.default_rng(0)
    letters = rng.choice([*"ADEFGHLMNPQSTVWY"], (targets, 11))
    if tryptic:
        _add_traits_of_trypsin(letters, rng)
    if phospho:
        letters[np.isin(letters, [*"STY"])] = "A"
        letters[:, _SERINES] = "S"
    sequences = pd.Series(["".join(row) + "K" for row in letters], dtype="str")
    modified = phosphorylated(sequences, 0) if phospho else sequences
    peptides = Peptides.parse(modified)
    owner = np.repeat(np.arange(targets), _FRAGMENTS)
    series = np.tile(list(b"yyyyybb"), targets)
    number = np.tile([4, 5, 6, 7, 8, 4, 5], targets)
    mz = peptides.fragment_mz(owner, series, number, 1, 0.0)
    ions = Fragments.build(mz, rng.uniform(0.2, 1, len(mz)), series, number)
    table = pd.DataFrame({"modified_sequence": modified, "sequence": sequences, "charge": 2})
    table = table.assign(
        mz=peptides.masses() / 2 + PROTON, rt=rng.uniform(0, 100, targets), protein_ids="P"
    )
    drift = np.random.default_rng(1)  # of its own, so that all else is the same without mobility
    k0 = 0.45 + 0.00076 * table["mz"].to_numpy() + drift.normal(0, 0.04, targets)
    if mobility:
        table["mobility"] = 0.98 * k0 + drift.normal(0, 0.01, targets)
    library = Library.build(table, owner, ions)

    rt = (0.1 + 0.008 * table["rt"].to_numpy() + rng.normal(0, 0.01, targets)) * cycles * CYCLE
    amount = rng.lognormal(7, 0.7, targets) * (rng.random(targets) < present)
    times = np.arange(cycles) * CYCLE
    elution = amount * np.exp(
        -0.5 * ((times[:, None] - rt) / (CALIBRATION.peak_width / 2.355)) ** 2
    )

    def window(
        low: float, high: float, ion_mz: Floats, heights: Floats, position: int, ion_k0: Floats
    ) -> Window:
        all_mz = np.hstack([np.tile(ion_mz, (cycles, 1)), rng.uniform(200, 1500, (cycles, noise))])
        all_mz *= 1 + rng.normal(PPM_OFFSET, 2, all_mz.shape) * 1e-6
        all_heights = np.hstack([heights * (heights > 20), rng.uniform(20, 80, (cycles, noise))])
        all_heights *= rng.lognormal(0, 0.1, all_heights.shape)
        offsets = offsets_of(np.full(cycles, all_mz.shape[1]))
        own = drift.normal(ion_k0, 0.005, (cycles, len(ion_k0)))
        all_k0 = np.hstack([own, drift.uniform(0.6, 1.4, (cycles, noise))]).ravel()
        return Window.from_spectra(
            low,
            high,
            times,
            3 * np.arange(cycles) + position,
            offsets,
            all_mz.ravel(),
            all_heights.ravel(),
            all_k0 if mobility else None,
        )

    precursor_mz, fragments = table["mz"].to_numpy(), library.fragments
    windows = []
    for position, (low, high) in enumerate(((400, 720), (720, 1200)), 1):
        inside = ((low <= precursor_mz) & (precursor_mz < high))[owner]
        heights = elution[:, owner[inside]] * fragments.intensity[inside]
        windows.append(
            window(low, high, fragments.mz[inside], heights, position, k0[owner[inside]])
        )
    isotope_mz = (precursor_mz[:, None] + np.arange(3) * ISOTOPE_STEP / 2).ravel()
    heights = (elution[:, :, None] * peptides.isotopes(3)).reshape(cycles, -1)
    survey = window(0, 0, isotope_mz, heights, 0, np.repeat(k0, 3))
    run = Run("example", survey if ms1 else None, tuple(windows))
    return Sample(library, run, rt, amount, k0 if mobility else None)


def phosphorylated(sequences: pd.Series, serine: int) -> pd.Series:
    """Sequences of a sample with `phospho`, with the phosphate on the first or second serine."""
    end = _SERINES[serine] + 1
    return sequences.str[:end] + "(UniMod:21)" + sequences.str[end:]


def _add_traits_of_trypsin(letters: np.ndarray, rng: np.random.Generator) -> None:
    """What real peptides have and reversed ones lack, more often than in nature so that it shows.

    Trypsin does not cut before proline, and often misses the second of two adjacent sites. Proteins
    start with methionine.
    """
    letters[letters[:, 0] == "P", 0] = "A"
    letters[rng.random(len(letters)) < 0.2, -1] = "P"
    rows = np.flatnonzero(rng.random(len(letters)) < 0.3)
    site = rng.integers(1, letters.shape[1] - 2, len(rows))
    letters[rows, site], letters[rows, site + 1] = rng.choice([*"KR"], len(rows)), "P"
    rows = np.flatnonzero(rng.random(len(letters)) < 0.3)
    letters[rows, 0] = rng.choice([*"KRM"], len(rows))


def peptides_of(library: Library) -> Peptides:
    return Peptides.parse(library.precursors["modified_sequence"], library.modifications)


def with_reversed_decoys(targets: Library) -> Library:
    """As in a library-free search: all residues but the last in reverse."""
    forward = targets.precursors["sequence"]
    backward = forward.str[-2::-1] + forward.str[-1]
    ions = targets.fragments
    mz = Peptides.parse(backward).fragment_mz(targets.owner, ions.series, ions.number, 1, 0.0)
    return targets.with_decoys(*targets.as_decoys(backward, backward, mz - ions.mz))


def silent(example: Sample) -> Sample:
    """The same spectra with two centroids each, far from any ion."""

    def emptied(window: Window) -> Window:
        count = len(window)
        peaks = np.tile([100.0, 2000.0], count), np.ones(2 * count)
        return Window.from_spectra(
            window.low, window.high, window.rt, window.scan, 2 * np.arange(count + 1), *peaks
        )

    run = example.run
    return replace(
        example, run=Run(run.name, run.ms1 and emptied(run.ms1), tuple(map(emptied, run.windows)))
    )


def scored_peaks(
    seed: int, true: int, pairs: int, columns: int = 6, decoys: int = 1
) -> tuple[Scores, Labels, Bools]:
    """One peak per precursor, and which are true: those are higher in the first three scores."""
    rng = np.random.default_rng(seed)
    size = decoys + 1
    rows = np.arange(size * pairs)
    pair = rows // size
    decoy = (rows + rng.integers(size, size=pairs)[pair]) % size != 0
    is_true = ~decoy & (pair < true)
    values = rng.normal(size=(len(rows), columns)).astype(np.float32)
    values[is_true, :3] += 2.5
    scores = Scores(tuple(Score(f"score_{i}") for i in range(columns)), values)
    return scores, Labels(rows, decoy, pair, pair, decoy_ratio=float(decoys)), is_true
