"""Spectra in file order -> a DIA run."""

from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from diarena.data.arrays import offsets_of
from diarena.data.run import Run
from diarena.data.window import Window
from diarena.errors import InputError
from diarena.formats.runs.names import run_name
from diarena.formats.runs.options import RunOptions
from diarena.formats.runs.spectrum import Spectrum


class _Pile:
    def __init__(self) -> None:
        self.rows: list[tuple[float, int, int]] = []
        self.mz, self.intensity = bytearray(), bytearray()

    def window(self, low: float, high: float) -> Window:
        rt, scan, counts = map(np.array, zip(*self.rows, strict=True))
        mz, intensity = (np.frombuffer(data, np.float32) for data in (self.mz, self.intensity))
        del self.mz, self.intensity
        return Window.from_spectra(low, high, rt, scan, offsets_of(counts), mz, intensity)


def assemble(path: Path, spectra: Iterable[Spectrum], options: RunOptions, threads: int) -> Run:
    piles: dict[tuple[float, float], _Pile] = defaultdict(_Pile)
    for spectrum in spectra:
        bounds = (0.0, np.inf)
        if spectrum.level == 2 and spectrum.isolations:
            target, lower, upper = spectrum.isolations[0]
            bounds = (round(target - (lower or 0), 3), round(target + (upper or 0), 3))
        elif spectrum.level != 1:
            continue
        pile = piles[bounds]
        pile.rows.append((spectrum.rt, spectrum.position, len(spectrum.mz)))
        pile.mz += spectrum.mz.astype(np.float32).data
        pile.intensity += spectrum.intensity.astype(np.float32).data
    ms1 = piles.pop((0.0, np.inf), None)
    if not piles:
        raise InputError(f"{path}: it holds no MS2 spectra. Convert it with all MS levels.")
    with ThreadPoolExecutor(threads) as pool:
        windows = tuple(pool.map(lambda bounds: piles[bounds].window(*bounds), sorted(piles)))
    return Run(run_name(path), ms1.window(0.0, np.inf) if ms1 else None, windows)
