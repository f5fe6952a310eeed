"""Several engines' results as one list whose FDR holds."""
