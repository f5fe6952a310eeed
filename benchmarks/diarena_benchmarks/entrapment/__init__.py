"""Precursors that cannot be in the sample, and what their calls say about the FDR."""
