"""What the stages that read traces know of a precursor."""

from dataclasses import dataclass

from diarena.data.arrays import Bools, Floats, Ints, Table


@dataclass(frozen=True, eq=False)
class Precursors(Table):
    """Ions and sequence features, with nothing that tells a decoy from a target.

    A generated decoy has its target's features and its own fragment m/z. Fragments are those
    that the run can show, by falling library intensity, padded with zeros.
    """

    mz: Floats
    charge: Ints
    library_rt: Floats  # NaN if unknown
    length: Ints  # residues
    isotopes: Floats  # [n, 4]: the shares of M, M+1, M+2 and M+3
    fragment_count: Ints
    fragment_mz: Floats  # [n, fragments], as are the rest
    fragment_intensity: Floats  # the first is 1
    fragment_charge: Ints
    fragment_series: Ints  # ord("b"), ord("y") and so on
    fragment_number: Ints
    fragment_rank: Ints  # position among the precursor's fragments in the library
    library_mobility: Floats | None = None  # 1/K0, NaN if unknown; None if the run has no mobility
    mobility_predicted: Bools | None = None  # the library had no 1/K0 for it
