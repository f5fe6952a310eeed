"""Library -> decoys."""

from abc import abstractmethod
from pathlib import Path
from typing import ClassVar

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Ints
from diarena.data.library import Library
from diarena.implementation import Implementation


class DecoyGenerator(Implementation):
    """Makes the decoys of a library.

    It runs before the runs are searched, and sees only the targets. A decoy must match by chance as
    often as an absent target does, or the q-values are wrong.

    Examples
    --------
    >>> class Reverse(api.DecoyGenerator):
    ...     "Reverses all residues but the last."
    ...     def generate(self, targets, seed):
    ...         texts, ions = targets.precursors["modified_sequence"], targets.fragments
    ...         own = api.Peptides.parse(texts, targets.modifications)
    ...         spans = zip(own.offsets[:-1], own.offsets[1:] - 1)
    ...         new = own.rearranged(np.concatenate([[*range(a, z)[::-1], z] for a, z in spans]))
    ...         ion = (targets.owner, ions.series, ions.number, ions.charge, ions.loss)
    ...         shift = new.fragment_mz(*ion) - own.fragment_mz(*ion)
    ...         return targets.as_decoys(new.modified_sequences(), new.sequences(), shift)
    """

    suits_competition: ClassVar[bool] = False
    """They are made to match as often as absent peptides do, so that a count needs no margin."""

    file: Path | None = None
    """A library whose precursors are all to be used as the decoys."""

    @abstractmethod
    def generate(self, targets: Library, seed: int) -> tuple[Library, Ints]:
        """Make decoys from targets.

        A decoy has its own sequence and fragment m/z, and keeps each intensity on the same ion type
        and number, or on an ion that is as likely for its own sequence. The framework sets `decoy`
        and `partner`, and removes collisions.

        Parameters
        ----------
        targets
            The library, without decoys.
        seed
            Fixes all that is random.

        Returns
        -------
        Library
            The decoys.
        Ints
            For each decoy, the row of the target that it was made from.
        """

    def rearrange(self, peptides: Peptides, seed: int) -> Peptides | None:
        """For a library-free search, make each peptide's decoy by reordering its residues.

        Its spectrum and RT are then predicted as a target's are. It depends on its own peptide
        alone.

        Parameters
        ----------
        peptides
            The targets of a digest.
        seed
            Fixes all that is random.

        Returns
        -------
        Peptides or None
            A decoy for each peptide. With None, the default, `generate` serves digests too.
        """
        return None
