"""Small runs, libraries and batches for the tests of stages."""

import numpy as np
import pandas as pd

from diarena import api
from diarena.run.clock import Clock
from diarena.run.search_space import SearchSpace
from diarena.run.searcher import Searcher

WITHOUT_NETWORKS = {"classification.networks": 0}


def window_of(spectra, low=400.0, high=425.0, rt=None, scan=None):
    """From a list of (m/z, intensities); by default one spectrum a second."""
    count = len(spectra)
    return api.Window.from_spectra(
        low,
        high,
        np.arange(count) / 60 if rt is None else np.asarray(rt, float),
        np.arange(count) if scan is None else np.asarray(scan),
        np.cumsum([0, *(len(mz) for mz, _ in spectra)]),
        np.concatenate([[], *(mz for mz, _ in spectra)]),
        np.concatenate([[], *(height for _, height in spectra)]),
    )


def random_spectra(rng, count, peaks, low=300, high=303):
    sizes = rng.integers(0, peaks + 1, count)
    return [
        (rng.uniform(low, high, n).astype("f4"), rng.uniform(1, 9, n).astype("f4")) for n in sizes
    ]


def library_of(sequences, charge=2, fragments=6, rt=0.0, **columns):
    """With y ions from y3 up, at falling intensities."""
    peptides = api.Peptides.parse(pd.Series(sequences, dtype="str"))
    owner = np.repeat(np.arange(len(peptides)), fragments)
    number = np.tile(np.arange(fragments) + 3, len(peptides))
    mz = peptides.fragment_mz(owner, ord("y"), number, 1, 0.0)
    table = {
        "modified_sequence": list(sequences),
        "sequence": peptides.sequences(),
        "charge": charge,
        "mz": peptides.masses() / charge + api.PROTON,
        "rt": rt,
    }
    ions = api.Fragments.build(mz, 1 / number, ord("y"), number)
    return api.Library.build(pd.DataFrame(table | columns), owner, ions)


def searcher_of(library, run, recipe="diann", overrides=(), threads=1):
    recipe = api.Recipe.load(recipe, overrides)
    return Searcher(SearchSpace(library, recipe.seed), run, recipe, threads, Clock())


def plain_calibration(**changes):
    return api.Calibration(
        **{"ms2_tolerance": 20, "ms1_tolerance": 20, "peak_width": 3 / 60} | changes
    )


def batch_with_traces(traces, ms1=None, recipe="diann", **calibration):
    """One precursor whose fragments have exactly these traces, at one point a second."""
    library = library_of(["ACDEFGHIKLMNPQSTK"], fragments=len(traces))
    mz, precursor = library.fragments.mz, library.precursors["mz"][0]
    spectra = [(np.r_[100, mz, 3000], np.r_[1, column, 1]) for column in np.transpose(traces)]
    survey = None if ms1 is None else window_of([([precursor], [height]) for height in ms1])
    run = api.Run("run", survey, (window_of(spectra, precursor - 5, precursor + 5),))
    searcher = searcher_of(library, run, recipe)
    return searcher.batch(searcher.rows, plain_calibration(**calibration))


def gaussian(points, centre, sigma=1.3):
    return np.exp(-0.5 * ((np.arange(points) - centre) / sigma) ** 2)


def against_truth(report, truth, q_value=0.01, column="Q.Value"):
    """How many calls there are, and how many of them are false."""
    calls = report[(report[column] <= q_value) & (report["Decoy"] == 0)]
    amount = calls.merge(truth, how="left", on=["Run", "Precursor.Id"])["Amount"]
    return len(calls), int((~(amount > 0)).sum())


def assert_honest(report, truth, q_value=0.01, least=1):
    """A coarse check of one search: it lets 3% pass on 200 calls. Pool seeds to test an FDR."""
    calls, false = against_truth(report, truth, q_value)
    assert calls >= least
    assert false <= most_false(calls, q_value)
    return calls


def groups_against_truth(report, truth, q_value=0.01, column="PG.Q.Value"):
    """How many protein groups are called in the runs, and how many hold no present protein."""
    present = set(truth.loc[truth["Amount"] > 0, ["Run", "Protein"]].itertuples(index=False))
    calls = report[(report[column] <= q_value) & (report["Decoy"] == 0)]
    calls = calls[["Run", "Protein.Group"]].drop_duplicates().to_numpy()
    false = [present.isdisjoint((run, p) for p in group.split(";")) for run, group in calls]
    return len(false), sum(false)


def assert_honest_when_pooled(counts, q_value):
    """Judge the (calls, false calls) of several seeds together, and return the false share.

    It refuses too few calls, so what passes is under 1.4 times the claim.
    """
    calls, false = np.sum(counts, axis=0)
    assert q_value * calls >= 50, "too few calls to judge: pool more seeds, or raise the q-value"
    assert false <= most_false(calls, q_value)
    return false / calls


def most_false(calls, q_value):
    """Two standard errors above the claim; both the false calls and the decoys vary."""
    return q_value * calls + 2 * np.sqrt(2 * q_value * calls)
