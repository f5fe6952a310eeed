"""Simulated DIA experiments with known truth."""

from .design import Design, dilution_series, three_species
from .experiment import Experiment, simulate

__all__ = ["Design", "Experiment", "dilution_series", "simulate", "three_species"]
