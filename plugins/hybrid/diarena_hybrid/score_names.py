"""The order and traits of the scores; their formulas are in scoring.py.

An "odds" is a log likelihood ratio against a background in which other peptides elute, and a
"signal" is one against noise alone. A "contrary" score sums only the ions that speak against the
peak. Heights are in multiples of the noise floor.
"""

from typing import Any

from diarena.api import Score


def _each(name: str, count: int, **traits: Any) -> list[Score]:
    return [Score(f"{name}_{rank}", **traits) for rank in range(1, count + 1)]


SCORES = (
    Score("log_odds"),
    Score("detector_evidence"),
    Score("fragment_odds"),
    *_each("fragment_odds", 3),
    *_each("ranked_odds", 5),
    Score("contrary_odds"),
    Score("b_ion_odds"),
    Score("long_ion_odds"),
    Score("best_long_ion_odds"),
    Score("fragment_signal"),
    *_each("fragment_signal", 6),
    *_each("ranked_signal", 5),
    Score("contrary_signal"),
    Score("log_amplitude", 0),
    Score("log_tallest_fragment", 0),
    Score("library_angle"),
    Score("largest_excess", 0),
    Score("largest_deficit", 0),
    Score("height_misfit", -1),
    Score("relative_width", 0, linear=False),
    Score("profile_cosine"),
    Score("profile_cosine_cubed"),
    Score("weighted_mass_offset", -1, needs="spectra"),
    Score("mass_offset", -1, needs="spectra"),
    Score("isotope_odds", needs="spectra"),
    Score("best_isotope_odds", needs="spectra"),
    Score("isotope_signal", needs="spectra"),
    Score("contrary_isotope_signal", needs="spectra"),
    Score("shadow_signal", -1, needs="spectra"),
    Score("largest_shadow_signal", -1, needs="spectra"),
    *_each("ms1_odds", 3, needs="ms1"),
    *_each("ms1_signal", 3, needs="ms1"),
    *_each("ms1_cosine", 3, needs="ms1"),
    Score("ms1_shadow_cosine", 0, needs="ms1"),
    *_each("ms1_mass_offset", 2, direction=-1, needs="ms1"),
    Score("log_ms1_amplitude", 0, needs="ms1"),
    Score("log_ms1_height", 0, needs="ms1"),
    Score("log_ms1_shadow_ratio", 0, needs="ms1"),
    Score("ms1_imbalance", 0, needs="ms1"),
    Score("unfragmented_cosine", needs="spectra"),
    Score("rt_penalty", -1),
    Score("log_chance", 0),
    Score("occupancy", 0),
    Score("library_flatness", 0, linear=False),
    Score("precursor_mz", 0, linear=False),
    Score("precursor_charge", 0, linear=False),
    Score("peptide_length", 0, linear=False),
    Score("rt_in_peak_widths", 0, linear=False),
    Score("mobility_penalty", -1, needs="mobility"),
    Score("mobility_offset", -1, needs="mobility"),
    Score("weighted_mobility_offset", -1, needs="mobility"),
    Score("ms1_mobility_offset", -1, needs="mobility"),
    Score("mobility_error", 0, linear=False, needs="mobility"),
)
