"""Precursors that no sample holds, added to a search so that it can measure its errors."""
