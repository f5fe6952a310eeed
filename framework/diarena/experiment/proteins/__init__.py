"""From precursors to protein groups and their q-values."""
