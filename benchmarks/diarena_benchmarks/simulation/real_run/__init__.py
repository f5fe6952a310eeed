"""Simulated peptides in a real run: what that run is like, and how they are added to it."""
