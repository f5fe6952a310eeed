"""Library -> decoys."""

from abc import abstractmethod
from pathlib import Path

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Ints
from diarena.data.library import Library
from diarena.implementation import Implementation


class DecoyGenerator(Implementation):
    file: Path | None = None
    """A library whose precursors are all to be used as the decoys."""

    @abstractmethod
    def generate(self, targets: Library, seed: int) -> tuple[Library, Ints]:
        """Decoys, and for each the row of the target that it was made from.

        A decoy has its own sequence and fragment m/z, and keeps each intensity on the same ion
        type and number. The framework sets `decoy` and `partner`, and removes collisions.
        """

    def rearrange(self, peptides: Peptides, seed: int) -> Peptides | None:
        """For a library-free search: each peptide's decoy, with the same residues in another order.

        Its spectrum and RT are then predicted as a target's are. It depends on its own peptide
        alone. With None, the default, `generate` serves digests too.
        """
        return None
