"""Searching a recipe's options, and testing the best on data that the search did not see."""
