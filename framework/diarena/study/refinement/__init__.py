"""Libraries made or improved from the results of a search."""
