"""Public data: files that a suite names by their address, and the data sets that Diarena knows."""
