"""The paper's 73 scores. "Correlation" is with the reference profile, over the scan window."""

from typing import Any

from diarena.api import Score


def _each(name: str, ranks: range, **traits: Any) -> list[Score]:
    return [Score(f"{name}_{rank}", **traits) for rank in ranks]


SCORES = (
    # Sums over the top six fragments. Tight traces have 0.45 of the tolerance, tightest 0.2.
    Score("coelution"),
    Score("coelution_tight", needs="spectra"),
    Score("coelution_tightest", needs="spectra"),
    Score("coelution_without_spikes"),
    Score("log_apex_height"),
    Score("library_cosine"),
    Score("library_cosine_cubed"),
    Score("ms1_correlation", needs="ms1"),
    Score("ms1_correlation_tight", needs="ms1"),
    Score("ms1_correlation_tightest", needs="ms1"),
    Score("ms1_isotope_correlation", needs="ms1"),
    Score("ms1_isotope_correlation_tight", needs="ms1"),
    Score("ms1_isotope_correlation_tightest", needs="ms1"),
    Score("unfragmented_correlation", needs="spectra"),
    Score("fragment_isotope_correlation", needs="spectra"),
    # A shadow lies one isotope below a fragment: if it correlates, the fragment is its isotope.
    Score("shadow_correlation", 0, needs="spectra"),
    *_each("shadow_correlation", range(1, 7), direction=0, linear=False, needs="spectra"),
    Score("minor_fragment_correlation_sum", linear=False),
    Score("minor_fragment_correlation_mean", linear=False),
    Score("b_ion_correlation"),
    *_each("fragment_correlation", range(1, 13), linear=False),
    *_each("mass_error", range(1, 7), direction=-1, needs="spectra"),
    *_each("signal_share", range(1, 6), direction=0),
    Score("signal_share_6", 0, linear=False),
    *_each("library_intensity", range(2, 13), direction=0, linear=False),
    *_each("shape_bin", range(1, 6), direction=0, linear=False),
    Score("rt_deviation", -1),
    Score("predicted_rt_position", 0, linear=False),
    Score("coelution_over_best_candidate", linear=False),
    Score("log_coelution_over_all_candidates", linear=False),
    Score("precursor_mz", 0, linear=False),
    Score("precursor_charge", 0, linear=False),
    Score("peptide_length", 0, linear=False),
    Score("fragment_count", 0, linear=False),
)
