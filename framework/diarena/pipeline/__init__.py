"""Recipes, one run through the stages, and many runs into a result folder."""
