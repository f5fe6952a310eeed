"""Reports of other programs."""
