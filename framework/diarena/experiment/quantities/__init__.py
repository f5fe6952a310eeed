"""Final quantities of precursors and proteins."""
