"""Formats of spectral libraries."""
