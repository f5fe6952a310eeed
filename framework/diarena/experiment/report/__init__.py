"""The tables of a result folder."""
