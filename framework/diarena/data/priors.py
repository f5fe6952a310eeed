"""What other runs say about the precursors of one run."""

from dataclasses import dataclass

from diarena.data.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Priors:
    """Precursors to look for in one run, and what to expect of each."""

    precursor: Ints  # the row in the library, rising; decoys are chosen as targets are
    rt: Floats  # the expected apex, in minutes
    scatter: Floats  # its standard deviation
    features: Floats  # [precursors, any]: more for the classifier, such as how often it was seen
    mobility: Floats | None = None  # the expected 1/K0 in this run, or NaN; None: as in the library
    mobility_scatter: float = 0.0  # its standard deviation
