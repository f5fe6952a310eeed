"""A first search, of a simulated run whose truth is known."""

from os import PathLike
from pathlib import Path

import pandas as pd

from diarena import api

from .running.calls import KEY
from .running.outcomes import with_truth
from .simulation import Design, simulate
from .simulation.design import ENTRAPMENT_SPECIES

_SIMULATED = ("sample_1.mzML", "library.tsv", "proteins.fasta", "truth.tsv")


def demo(out: str | PathLike[str] = "diarena-demo", *, threads: int | None = None) -> pd.DataFrame:
    """Simulate a small run, search it, and compare the result with the truth.

    Parameters
    ----------
    out
        The result folder. The simulated files go into its folder `simulated`.
    threads
        The number of threads. By default all cores.

    Returns
    -------
    pd.DataFrame
        For each `kind` of library precursor, how many were `searched`, `found`, `right` and
        `false`.

    Examples
    --------
    >>> from diarena_benchmarks import demo
    >>> counts = demo("diarena-demo")  # doctest: +SKIP
    """
    api.log.info("Simulating a five-minute run")
    folder = Path(out, "simulated")
    with api.replacing([folder / name for name in _SIMULATED], "demo"):
        made = simulate(Design(), folder)
    result = api.search(made.runs, library=made.library, out=out, threads=threads)
    kinds = pd.Series("absent, of the sample's species", made.truth.index)
    kinds[made.truth["Amount"] > 0] = "in the sample"
    kinds[made.truth["Species"] == ENTRAPMENT_SPECIES] = "absent, of a foreign species"
    calls = with_truth(result.report[[*KEY, "RT"]], made.truth)
    rows = made.truth[KEY].assign(kind=kinds).merge(calls, how="left", on=KEY)
    right = rows["Right"].eq(True)
    counts = pd.DataFrame({"searched": 1, "found": rows["RT"].notna(), "right": right})
    counts["false"] = counts["found"] & ~right
    return counts.groupby(rows["kind"]).sum().sort_index(ascending=False).reset_index()


def as_text(table: pd.DataFrame) -> str:
    total = table.set_index("kind").sum()
    present = table.loc[table["kind"] == "in the sample", "searched"].sum()
    shown = table.set_index("kind").rename_axis(None).map("{:,}".format)
    return (
        f"\nPrecursors in a simulated run, at a claimed FDR of 1%:\n\n"
        f"{shown.to_string(col_space=9)}\n\n"
        f"Found {total['right']:,} of the {present:,} that are there; many are near the noise. "
        f"Of {total['found']:,} calls, {total['false']:,} are false "
        f"({total['false'] / max(total['found'], 1):.1%})."
    )
