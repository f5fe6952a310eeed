"""Confident peaks, and the forms that could explain each -> a probability for each form."""

from abc import abstractmethod
from dataclasses import dataclass

from diarena.chemistry.peptides import Peptides
from diarena.data.arrays import Bools, Floats, Ints
from diarena.data.peaks import Peaks
from diarena.implementation import Implementation
from diarena.stages.batch import Batch


@dataclass(frozen=True, eq=False)
class Peptidoforms:
    """The plausible target peaks of a run, and the forms of its peptide that could explain each.

    A peak's forms are adjacent, and its own comes first. The rest are its rivals: site isomers,
    forms a deamidation away, and other label channels. Many peaks have no rival.
    """

    batch: Batch
    peaks: Peaks
    """One for each precursor of `batch`."""
    q_value: Floats
    """For each peak. It says whether the sequence is there, in whatever form."""
    peak: Ints
    """For each form, the number of its peak."""
    peptides: Peptides
    """For each form, its residues and modifications."""
    listed: Bools
    """For each form, whether the library has it at that charge."""
    library_rt: Floats
    """For each form, the library's retention time; NaN if it gives none."""


class PeptidoformScorer(Implementation):
    """Decides which form of its peptide each peak is.

    It runs once per run, after `fdr`, if the run has spectra and some peak has a rival. Its
    probabilities become peptidoform q-values and site confidences, which hold only if they do.

    Examples
    --------
    >>> class Undecided(api.PeptidoformScorer):
    ...     "Every form of a peak is as likely."
    ...     def probabilities(self, forms):
    ...         return 1 / np.bincount(forms.peak)[forms.peak]
    """

    @abstractmethod
    def probabilities(self, forms: Peptidoforms) -> Floats:
        """Weigh each form against the others of its peak.

        Parameters
        ----------
        forms
            The peaks, with access to their traces, and the forms of each.

        Returns
        -------
        Floats
            For each form, the probability that it elutes in its peak, given that one of the peak's
            forms does. Forms can elute together, so those of a peak may sum to more than 1.
        """
