"""Peptides, modifications, fragments and isotopes."""
