"""Reads simulated files back with pyteomics, which shares no code with the simulator."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from psims.controlled_vocabulary.controlled_vocabulary import load_psims, obo_cache
from pyteomics import mass, mzml

obo_cache.use_remote = False
vocabulary = cache(load_psims)

# A sparse, strong sample on an exact instrument: every centroid can be traced to its ion.
CLEAN = {
    "precursors": 30,
    "entrapment": 1,
    "interference": 0,
    "noise": 0,
    "minutes": 2,
    "cycle_s": 1,
    "windows": 2,
    "signal": 1e6,
    "abundance_sd": 0.2,
    "resolution": 1e7,
    "ppm_offset": 0,
    "ppm_drift": 0,
    "ppm_scatter": 0,
    "replicate_sd": 0,
    "library_intensity_error": 0,
}
TINY = {"precursors": 40, "minutes": 0.2, "windows": 4, "noise": 10}

MODIFICATIONS = {"4": ("c", "C2H3NO"), "259": ("k", "C-6C[13]6N-2N[15]2")}
MODIFICATIONS["267"] = ("r", "C-6C[13]6N-4N[15]4")
MODIFICATIONS["7"] = ("n", "H-1N-1O")
MODIFICATIONS |= {f"{site}21": (site.lower(), "HPO3") for site in "STY"}
MASSES = mass.std_aa_mass | {
    letter: mass.std_aa_mass[letter.upper()] + mass.calculate_mass(formula=formula)
    for letter, formula in MODIFICATIONS.values()
}


def ion_mz(modified, charge, series="M", number=None):
    letters = re.sub(r"(.)\(UniMod:\d+\)", lambda found: found[1].lower(), modified)
    part = letters[-number:] if series == "y" else letters[:number]
    return mass.fast_mass(part, ion_type=series, charge=charge, aa_mass=MASSES)


@dataclass
class Spectrum:
    time: float
    window: tuple | None
    mz: np.ndarray
    intensity: np.ndarray


def read_spectra(path):
    with mzml.MzML(str(path), cv=vocabulary(), use_index=False) as reader:
        return [
            Spectrum(
                float(entry["scanList"]["scan"][0]["scan start time"]),
                isolation(entry) if entry["ms level"] == 2 else None,
                entry["m/z array"],
                entry["intensity array"].astype(float),
            )
            for entry in reader
        ]


def isolation(entry):
    window = entry["precursorList"]["precursor"][0]["isolationWindow"]
    centre = window["isolation window target m/z"]
    low = centre - window["isolation window lower offset"]
    return round(low, 4), round(centre + window["isolation window upper offset"], 4)


def read_library(experiment):
    return pd.read_csv(experiment.library, sep="\t")


def annotated_truth(experiment):
    """The truth, with each precursor's m/z, charge and strongest fragment."""
    strongest = read_library(experiment).drop_duplicates("TransitionGroupId")
    return experiment.truth.merge(strongest, left_on="Precursor.Id", right_on="TransitionGroupId")


def trace(spectra, mz, precursor_mz=None, ppm=0.5):
    """Times, summed intensities and mean m/z near `mz`: in MS1, or in a precursor's windows."""
    points = []
    for spectrum in spectra:
        if spectrum.window is None:
            wanted = precursor_mz is None
        else:
            wanted = precursor_mz and spectrum.window[0] <= precursor_mz < spectrum.window[1]
        if wanted:
            near = slice(*np.searchsorted(spectrum.mz, mz * (1 + np.array([-ppm, ppm]) * 1e-6)))
            total = spectrum.intensity[near].sum()
            centre = spectrum.mz[near] @ spectrum.intensity[near] / total if total else np.nan
            points.append((spectrum.time, total, centre))
    return np.array(points).T


def area(spectra, row, mz, ms1=False):
    """The summed signal around a precursor's true peak."""
    time, intensity, _ = trace(spectra, mz, None if ms1 else row.PrecursorMz)
    return intensity[abs(time - row.RT) < 2 * row.FWHM].sum()
