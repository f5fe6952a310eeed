"""Suite files: which methods to compare, and on which data."""
